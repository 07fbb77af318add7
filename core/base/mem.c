#include "core/base/mem.h"

#include <stdio.h>
#include <stdlib.h>

void mem_exhausted(size_t size)
{
    fprintf(stderr, "out of memory: the system refused %zu more bytes\n", size);
    abort();
}

void mem_reparent(struct mem_account *account, struct mem_account *parent)
{
    mem_refund(account->parent, account->bytes);
    account->parent = parent;
    mem_charge(parent, account->bytes);
}

static void *charged(struct mem_account *account, void *block, size_t block_size)
{
    if (block == NULL)
        mem_exhausted(block_size);
    mem_charge(account, block_size);
    return block;
}

void *mem_alloc(struct mem_account *account, size_t size)
{
    size = mem_block_size(size);
    return charged(account, malloc(size), size);
}

void *mem_zalloc(struct mem_account *account, size_t size)
{
    size = mem_block_size(size);
    return charged(account, calloc(1, size), size);
}

void *mem_resize(struct mem_account *account, void *block, size_t old_size, size_t new_size)
{
    if (block == NULL)
        return mem_alloc(account, new_size);
    old_size = mem_block_size(old_size);
    new_size = mem_block_size(new_size);
    if (old_size == new_size)
        return block;
    mem_refund(account, old_size);
    return charged(account, realloc(block, new_size), new_size);
}

void mem_free(struct mem_account *account, void *block, size_t size)
{
    if (block == NULL)
        return;
    mem_refund(account, mem_block_size(size));
    free(block);
}

char *mem_string(struct slice text)
{
    char *copy = mem_alloc(NULL, text.size + 1);
    if (text.size > 0)
        memcpy(copy, text.data, text.size);
    copy[text.size] = '\0';
    return copy;
}
