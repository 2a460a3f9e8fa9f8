"""The data services, each behind the protocol in service.py."""
