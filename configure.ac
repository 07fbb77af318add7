AC_PREREQ([2.69])
AC_INIT([kvd], [1.0.0])

dnl Autoconf cleans up core dumps with `rm -f core`, which fails on our folder of that name.
rm() {
    for argument do
        shift
        test "$argument" = core || set -- "$@" "$argument"
    done
    command rm "$@"
}

AC_CONFIG_SRCDIR([cmd/config/table.c])
AC_CONFIG_AUX_DIR([build-aux])
AM_INIT_AUTOMAKE([1.16 foreign subdir-objects tar-ustar no-define -Wall])
AM_SILENT_RULES([yes])

AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [treat warnings as errors])])
AC_ARG_ENABLE([sanitizers],
    [AS_HELP_STRING([--enable-sanitizers@<:@=LIST@:>@],
        [build with -fsanitize=LIST (address,undefined) and without jemalloc])],
    [], [enable_sanitizers=no])
AC_ARG_ENABLE([lto],
    [AS_HELP_STRING([--disable-lto], [do not optimise across files, which links faster])])
AS_IF([test "$enable_sanitizers" = yes], [enable_sanitizers=address,undefined])

AC_CHECK_PROGS([any_compiler], [gcc cc clang])
AS_IF([test -z "$CC$any_compiler"],
    [AC_MSG_ERROR([no C compiler; on Debian: apt-get install gcc libc6-dev make])])
AC_PROG_CC
AM_PROG_AR
AC_PROG_RANLIB
m4_ifndef([PKG_PROG_PKG_CONFIG], [m4_fatal([pkg.m4 is missing; on Debian: apt-get install pkgconf])])
PKG_PROG_PKG_CONFIG
AS_IF([test -z "$PKG_CONFIG"],
    [AC_MSG_ERROR([pkg-config is missing; on Debian: apt-get install pkgconf])])

dnl Libraries. All that are missing are named together, so that one apt-get is enough.
missing=

dnl KVD_LIBRARY(pkg-config module, Debian package)
AC_DEFUN([KVD_LIBRARY], [
    AC_MSG_CHECKING([for $1])
    PKG_CHECK_EXISTS([$1], [
        AC_MSG_RESULT([yes])
        DEPS_CFLAGS="$DEPS_CFLAGS $($PKG_CONFIG --cflags '$1')"
        DEPS_LIBS="$DEPS_LIBS $($PKG_CONFIG --libs '$1')"
    ], [
        AC_MSG_RESULT([no])
        missing="$missing $2"
    ])])

AS_IF([test "$enable_sanitizers" = no], [
    KVD_LIBRARY([jemalloc >= 5], [libjemalloc-dev])
    AC_DEFINE([HAVE_JEMALLOC], [1], [The allocator is jemalloc.])])
KVD_LIBRARY([liburing >= 2.3], [liburing-dev])
KVD_LIBRARY([libzstd], [libzstd-dev])
KVD_LIBRARY([libisal], [libisal-dev])
KVD_LIBRARY([liblzf], [liblzf-dev])
KVD_LIBRARY([openssl >= 3], [libssl-dev])
KVD_LIBRARY([luajit], [libluajit-5.1-dev])
AC_CHECK_HEADER([xxhash.h], [], [missing="$missing libxxhash-dev"])
dnl Its pkg-config file would bring in a second Lua.
AC_CHECK_LIB([lua5.1-cjson], [luaopen_cjson], [DEPS_LIBS="-llua5.1-cjson $DEPS_LIBS"],
    [missing="$missing lua-cjson-dev"], [-Wl,--allow-shlib-undefined])
AS_IF([test -n "$missing"],
    [AC_MSG_ERROR([libraries are missing; on Debian: apt-get install$missing])])
AC_SUBST([DEPS_CFLAGS])
AC_SUBST([DEPS_LIBS])

PKG_CHECK_MODULES([CHECK], [check], [have_check=yes], [
    have_check=no
    AC_MSG_WARN([make check needs the Check library; on Debian: apt-get install check])])
AM_CONDITIONAL([HAVE_CHECK], [test "$have_check" = yes])

dnl KVD_FLAGS(variable, flags): adds the flags if the compiler and linker take them quietly.
AC_DEFUN([KVD_FLAGS], [
    AC_MSG_CHECKING([whether $CC takes $2])
    saved_CFLAGS=$CFLAGS
    CFLAGS="$CFLAGS -Werror $2"
    AC_LINK_IFELSE([AC_LANG_SOURCE([[#include <string.h>
                                     int main(void) { return 0; }]])],
        [AC_MSG_RESULT([yes]); $1="$$1 $2"], [AC_MSG_RESULT([no])])
    CFLAGS=$saved_CFLAGS])

KVD_CFLAGS="-std=gnu11 -pthread -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes"
KVD_CFLAGS="$KVD_CFLAGS -Wformat=2 -Wno-format-nonliteral -Wvla"
AS_IF([test "$enable_werror" = yes], [KVD_CFLAGS="$KVD_CFLAGS -Werror"])

AS_IF([test "$enable_sanitizers" != no], [
    KVD_CFLAGS="$KVD_CFLAGS -fsanitize=$enable_sanitizers -fno-sanitize-recover=all"
    KVD_CFLAGS="$KVD_CFLAGS -fno-omit-frame-pointer"
], [
    dnl What dpkg-buildflags gives with hardening=+all, so that every build is like the package.
    AS_CASE([" $CPPFLAGS $CFLAGS "], [*_FORTIFY_SOURCE*], [],
        [KVD_FLAGS([KVD_CFLAGS], [-D_FORTIFY_SOURCE=2])])
    KVD_FLAGS([KVD_CFLAGS], [-fstack-protector-strong])
    KVD_FLAGS([KVD_CFLAGS], [-fPIE])
    KVD_FLAGS([KVD_LDFLAGS], [-fPIE -pie -Wl,-z,relro,-z,now])
    dnl Fat objects let the many test programs link without the cost of LTO.
    AS_IF([test "$enable_lto" != no], [KVD_FLAGS([KVD_CFLAGS], [-flto=auto -ffat-lto-objects])])
])
AC_SUBST([KVD_CFLAGS])
AC_SUBST([KVD_LDFLAGS])

AC_ARG_VAR([PYTHON], [the Python that has pytest, for the process tests (/usr/bin/python3)])
: "${PYTHON:=/usr/bin/python3}"

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
