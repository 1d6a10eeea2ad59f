"""Logs in to Django's admin as a browser would, and prints where that ends and the page."""

import re
import sys
from urllib.parse import urlencode
from urllib.request import HTTPCookieProcessor, Request, build_opener

url, username, password = sys.argv[1:]
browser = build_opener(HTTPCookieProcessor())
form = browser.open(f"{url}/admin")
token = re.search(r'name="csrfmiddlewaretoken" value="(\w+)"', form.read().decode())[1]
fields = {"csrfmiddlewaretoken": token, "username": username, "password": password}
headers = {"Origin": url, "Referer": form.url}
page = browser.open(Request(form.url, urlencode(fields).encode(), headers))
print(page.url, page.read().decode())
