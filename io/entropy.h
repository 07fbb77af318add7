/* io/entropy.h: random bytes from the kernel, for secrets and identities. */
#pragma once

#include <stddef.h>

void entropy_fill(void *bytes, size_t size);
/* Writes that many hex digits and a terminator. */
void entropy_hex(char *text, size_t digits);
