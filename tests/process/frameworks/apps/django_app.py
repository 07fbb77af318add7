"""Django with django-redis. `settings` is the snippet in docs/sessions.md."""
import sys
from wsgiref.simple_server import make_server

from django.conf import settings
from django.core.cache import cache
from django.core.wsgi import get_wsgi_application
from django.http import HttpResponse, JsonResponse
from django.urls import path
from redis.exceptions import LockNotOwnedError

import settings as snippet

locks = {}


def whoami(request):
    return HttpResponse(request.session.get("user", ""))


def login(request):
    request.session.cycle_key()
    request.session["user"] = request.GET["user"]
    return whoami(request)


def logout(request):
    request.session.flush()
    return whoami(request)


def call_cache(request, method):
    arguments = [int(word) if word.isdigit() else word for word in request.GET.getlist("arg")]
    try:
        return JsonResponse(getattr(cache, method)(*arguments), safe=False)
    except ValueError as error:
        return JsonResponse(str(error), safe=False)


def call_lock(request, owner, method):
    lock = locks.setdefault(owner, cache.lock("report", timeout=600))
    arguments = {"acquire": {"blocking": False}, "extend": {"additional_time": 600}, "release": {}}
    try:
        return JsonResponse(getattr(lock, method)(**arguments[method]), safe=False)
    except LockNotOwnedError:
        return JsonResponse("not the owner", safe=False)


urlpatterns = [
    path("whoami", whoami),
    path("login", login),
    path("logout", logout),
    path("cache/<method>", call_cache),
    path("lock/<owner>/<method>", call_lock),
]

settings.configure(DEBUG=True, SECRET_KEY="for tests", ROOT_URLCONF=__name__,
                   MIDDLEWARE=["django.contrib.sessions.middleware.SessionMiddleware"],
                   **{name: value for name, value in vars(snippet).items() if name.isupper()})
make_server("127.0.0.1", int(sys.argv[1]), get_wsgi_application()).serve_forever()
