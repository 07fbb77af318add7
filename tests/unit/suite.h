/* tests/unit/suite.h: each *_test.c is a program of its own; it defines this one function. */
#pragma once

#include <check.h>

Suite *test_suite(void);
