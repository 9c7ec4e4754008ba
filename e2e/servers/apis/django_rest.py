"""python3 django_rest.py <port> <issues as JSON> <folder for the database> [--sign-in]

The settings are those of a new Django project. REST framework gets a page size, and asks for a sign-in.
With --sign-in it serves the paths of the sign-in guide too.
"""

import json
import secrets
import sys
from pathlib import Path

import django
from django.conf import settings
from django.core.management import call_command

PORT, ISSUES, FOLDER = sys.argv[1], json.loads(sys.argv[2]), Path(sys.argv[3])

settings.configure(
    DEBUG=True,
    SECRET_KEY=secrets.token_hex(),
    ROOT_URLCONF=__name__,
    DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": FOLDER / "db.sqlite3"}},
    INSTALLED_APPS=[
        "django.contrib.auth",
        "django.contrib.contenttypes",
        "django.contrib.sessions",
        "rest_framework",
    ],
    MIDDLEWARE=[
        "django.middleware.security.SecurityMiddleware",
        "django.contrib.sessions.middleware.SessionMiddleware",
        "django.middleware.common.CommonMiddleware",
        "django.middleware.csrf.CsrfViewMiddleware",
        "django.contrib.auth.middleware.AuthenticationMiddleware",
        "django.middleware.clickjacking.XFrameOptionsMiddleware",
    ],
    TEMPLATES=[{"BACKEND": "django.template.backends.django.DjangoTemplates", "APP_DIRS": True}],
    STATIC_URL="/static/",
    REST_FRAMEWORK={
        "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
        "DEFAULT_PAGINATION_CLASS": "rest_framework.pagination.PageNumberPagination",
        "PAGE_SIZE": 2,
    },
)
django.setup()

# These read the settings as they are imported.
from django.contrib import auth
from django.contrib.auth.models import User
from django.contrib.sessions.models import Session
from django.http import HttpResponse
from django.urls import include, path
from rest_framework import generics, serializers, views
from rest_framework.response import Response


class Me(views.APIView):
    def get(self, request):
        return Response({"id": request.user.username})


class IssueSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    title = serializers.CharField()


class Issues(generics.ListAPIView):
    queryset = ISSUES
    serializer_class = IssueSerializer


class OwnIssues(Issues):
    """The same under the user's name, with the next page in a Link header."""

    def get_queryset(self):
        return [{**issue, "title": f"{issue['title']} of {self.request.user}"} for issue in ISSUES]

    def get_paginated_response(self, data):
        next_url = self.paginator.get_next_link()
        return Response(data, headers=next_url and {"Link": f'<{next_url}>; rel="next"'})


class SignIn(views.APIView):
    def get_permissions(self):
        return [] if self.request.method == "POST" else super().get_permissions()

    def post(self, request):
        user = auth.authenticate(username=request.data["name"], password=request.data["password"])
        if user:
            auth.login(request, user)
        return Response(status=204 if user else 400)

    def delete(self, request):
        auth.logout(request)
        return Response(status=204)


def expire_sessions(_request):
    Session.objects.all().delete()
    return HttpResponse()


SIGN_IN_GUIDE = [
    path("api/me", Me.as_view()),
    path("api/issues", OwnIssues.as_view()),
    path("api/session", SignIn.as_view()),
    path("expire-sessions", expire_sessions),
]

urlpatterns = [
    *(SIGN_IN_GUIDE if "--sign-in" in sys.argv else []),
    path("api/me/", Me.as_view()),
    path("api/issues/", Issues.as_view()),
    path("api/auth/", include("rest_framework.urls")),
]

call_command("migrate", verbosity=0)
for name in ["user-a", "user-b"]:
    User.objects.create_user(name, password=f"password of {name}")
# The reloader would serve from a second process, which freezing this one would not stop.
call_command("runserver", f"127.0.0.1:{PORT}", use_reloader=False)
