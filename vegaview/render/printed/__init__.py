"""Maps for papers and animations: the page, its layout, and each panel."""
