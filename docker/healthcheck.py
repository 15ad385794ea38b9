"""Exits with 0 if the gateway in this container answers. A standby is healthy too."""

import os
import ssl
import sys
from http.client import HTTPException
from urllib.request import HTTPSHandler, ProxyHandler, build_opener

url = os.environ.get("STRIKEGATE_HEALTH_URL", "http://127.0.0.1:9880/healthz")
# Nothing secret is sent, and the certificate need not name the loopback address.
context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
context.check_hostname = False
context.verify_mode = ssl.CERT_NONE
try:
    build_opener(ProxyHandler({}), HTTPSHandler(context=context)).open(url, timeout=4).close()
except (OSError, HTTPException) as error:
    sys.exit(f"{url}: {error}")
