include $(srcdir)/sources.am

AM_CPPFLAGS = -D_GNU_SOURCE -I$(srcdir) $(DEPS_CFLAGS)
AM_CFLAGS = $(KVD_CFLAGS)
ARFLAGS = cr
kvd_libs = libkvd.a $(DEPS_LIBS) -lm

noinst_LIBRARIES = libkvd.a
libkvd_a_SOURCES = $(core_files) $(io_files) $(persist_files) $(cmd_files)

# Programs

bin_PROGRAMS = kvd kvdump

kvd_SOURCES = $(kvd_files)
kvd_LDADD = $(kvd_libs)
# Exported symbols put names in the backtrace of a crash, even once the program is stripped.
kvd_LDFLAGS = $(KVD_LDFLAGS) -rdynamic

kvdump_SOURCES = $(kvdump_files)
kvdump_LDADD = $(kvd_libs)
kvdump_LDFLAGS = $(KVD_LDFLAGS)

man_MANS = $(man_pages)
nobase_doc_DATA = $(manual)
doc_DATA = tools/packaging/kvd.conf
EXTRA_DIST = $(man_pages) $(completions) $(manual) $(other_files)

completiondir = $(datadir)/bash-completion/completions

install-data-local:
	$(MKDIR_P) '$(DESTDIR)$(completiondir)'
	list='$(completions)'; for file in $$list; do \
	    $(INSTALL_DATA) "$(srcdir)/$$file" \
	        "$(DESTDIR)$(completiondir)/$$(basename $$file .bash)" || exit; \
	done

uninstall-local:
	list='$(completions)'; for file in $$list; do \
	    rm -f "$(DESTDIR)$(completiondir)/$$(basename $$file .bash)"; \
	done

# Tests. AM_LDFLAGS and LDADD are what a unit test links with.

AM_LDFLAGS = $(KVD_LDFLAGS) -fno-lto
LDADD = libsuite.a libfuzz.a libsupport.a $(kvd_libs) $(CHECK_LIBS)

check_LIBRARIES = libsupport.a libsuite.a libfuzz.a
libsupport_a_SOURCES = $(support_files)
libsuite_a_SOURCES = tests/unit/suite.c tests/unit/suite.h
libfuzz_a_SOURCES = $(fuzz_files)

check_PROGRAMS = kvd-load power-cut

kvd_load_SOURCES = $(load_files)
kvd_load_LDADD = $(kvd_libs)

power_cut_SOURCES = $(power_cut_files)
power_cut_LDADD = libsupport.a $(kvd_libs)

# It needs clang, and --enable-sanitizers=address,undefined,fuzzer-no-link.
EXTRA_PROGRAMS = kvd-fuzz
kvd_fuzz_SOURCES = $(fuzz_files)
kvd_fuzz_LDADD = libsupport.a $(kvd_libs)
kvd_fuzz_LDFLAGS = -fsanitize=fuzzer

if HAVE_CHECK
check_PROGRAMS += $(unit_tests)
TESTS = $(unit_tests)
else
check-local:
	@echo 'The unit tests need Check: apt-get install check, then configure again.' >&2; exit 1
endif

# These run under ThreadSanitizer too.
threaded_tests = \
	tests/unit/conn_test \
	tests/unit/loop_test \
	tests/unit/snapshot_test \
	tests/unit/tls_test

# Tests find their fixtures from the root of the sources. Check's time-outs are there to end a
# hang, and must hold on a busy machine.
LOG_COMPILER = sh -c 'cd "$(abs_srcdir)" && exec "$(abs_builddir)/$$0"'
AM_TESTS_ENVIRONMENT = export CK_TIMEOUT_MULTIPLIER=10;

pytest = KVD_BUILD_DIR='$(abs_builddir)' PYTHONDONTWRITEBYTECODE=1 \
	$(PYTHON) -m pytest '$(abs_srcdir)/tests/process'

check-programs: all $(check_PROGRAMS)

check-threads: $(threaded_tests)
	$(MAKE) $(AM_MAKEFLAGS) check-TESTS TESTS='$(threaded_tests)' \
	    check_PROGRAMS= check_LIBRARIES=

check-process: all kvd-load power-cut
	$(pytest) $(PYTEST_FLAGS)

soak: all kvd-load power-cut
	$(pytest) -m soak -v $(PYTEST_FLAGS)

# The framework tests keep their Node packages here.
distclean-local:
	rm -rf npm

fuzz: kvd-fuzz
	$(srcdir)/tests/fuzz/run ./kvd-fuzz $(FUZZ_ARGS)

# Packages

deb: dist
	$(srcdir)/tools/packaging/build-deb $(distdir).tar.gz

check-install: deb
	$(srcdir)/tools/packaging/check-install $(distdir).tar.gz $(PACKAGE)_$(VERSION)_*.deb

DISTCLEANFILES = $(PACKAGE)*_$(VERSION)_*.deb

.PHONY: check-programs check-threads check-process soak fuzz deb check-install
