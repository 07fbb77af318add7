/* core/base/mem.h: heap allocation, charged to accounts.
 * An account counts the allocator's real block sizes and passes every change on to its parent. A
 * NULL account charges nobody. Callers remember sizes, so blocks carry no header.
 * Failure: running out of memory ends the process, so no result is NULL. Sizes that come from
 * input are checked against a limit before they get here.
 * Threads: any, but an account and its parents belong to one thread. */
#pragma once

#include "core/base/slice.h"

struct mem_account {
    size_t bytes;
    struct mem_account *parent;
};

/* The block that a request for `size` bytes occupies, all of it usable. Blocks grow by a quarter
 * of a power of two, as jemalloc's do, which makes repeated mem_resize() amortised. */
static inline size_t mem_block_size(size_t size)
{
    if (size <= 8)
        return 8;
    size_t step = size <= 128 ? 16 : (size_t)1 << (61 - __builtin_clzll(size - 1));
    return (size + step - 1) & ~(step - 1);
}

static inline void mem_charge(struct mem_account *account, size_t bytes)
{
    for (; account != NULL; account = account->parent)
        account->bytes += bytes;
}

static inline void mem_refund(struct mem_account *account, size_t bytes)
{
    for (; account != NULL; account = account->parent)
        account->bytes -= bytes;
}

/* Moves the account, with its balance, under another parent or none. */
void mem_reparent(struct mem_account *account, struct mem_account *parent);

void *mem_alloc(struct mem_account *account, size_t size) __attribute__((returns_nonnull));
void *mem_zalloc(struct mem_account *account, size_t size) __attribute__((returns_nonnull));
/* `block` may be NULL. */
void *mem_resize(struct mem_account *account, void *block, size_t old_size, size_t new_size)
    __attribute__((returns_nonnull));
/* `block` may be NULL. Without an account, `size` is ignored. */
void mem_free(struct mem_account *account, void *block, size_t size);

/* An uncharged, terminated copy; release it with free(). */
char *mem_string(struct slice text) __attribute__((returns_nonnull));

_Noreturn void mem_exhausted(size_t size);
