#include "persist/snapshot/unpacker.h"

#include <pthread.h>
#include <signal.h>
#include <zstd.h>

enum { SLOT_COUNT = 4 };

struct slot {
    struct unpacked result;
    struct buf frame;
    struct buf run;
};

struct unpacker {
    struct slot slots[SLOT_COUNT];
    ZSTD_DCtx *decompressor;
    size_t popped;
    bool has_thread;
    pthread_t thread;

    pthread_mutex_t lock; /* Guards the rest. */
    pthread_cond_t changed;
    size_t pushed;
    size_t unpacked;
    bool stopping;
};

struct unpacker *unpacker_create(void)
{
    struct unpacker *unpacker = mem_zalloc(NULL, sizeof *unpacker);
    pthread_mutex_init(&unpacker->lock, NULL);
    pthread_cond_init(&unpacker->changed, NULL);
    return unpacker;
}

void unpacker_destroy(struct unpacker *unpacker)
{
    if (unpacker->has_thread) {
        pthread_mutex_lock(&unpacker->lock);
        unpacker->stopping = true;
        pthread_cond_signal(&unpacker->changed);
        pthread_mutex_unlock(&unpacker->lock);
        pthread_join(unpacker->thread, NULL);
    }
    for (size_t i = 0; i < SLOT_COUNT; i++) {
        buf_release(&unpacker->slots[i].frame);
        buf_release(&unpacker->slots[i].run);
    }
    ZSTD_freeDCtx(unpacker->decompressor);
    pthread_cond_destroy(&unpacker->changed);
    pthread_mutex_destroy(&unpacker->lock);
    mem_free(NULL, unpacker, sizeof *unpacker);
}

/* Is called with the lock held, and releases it while it works. */
static void unpack_next(struct unpacker *unpacker)
{
    struct slot *slot = &unpacker->slots[unpacker->unpacked % SLOT_COUNT];
    pthread_mutex_unlock(&unpacker->lock);
    size_t wanted = slot->result.mark.run_size;
    if (unpacker->decompressor == NULL && (unpacker->decompressor = ZSTD_createDCtx()) == NULL)
        mem_exhausted(wanted);
    char *run = buf_reserve(&slot->run, wanted);
    size_t size = ZSTD_decompressDCtx(unpacker->decompressor, run, wanted, slot->frame.data,
                                      slot->frame.size);
    if (size == wanted)
        slot->result.run = slice_of(run, size);
    else
        slot->result.fault = ZSTD_isError(size) ? ZSTD_getErrorName(size) : "it is too short";
    pthread_mutex_lock(&unpacker->lock);
    unpacker->unpacked++;
    pthread_cond_signal(&unpacker->changed);
}

static void *work(void *argument)
{
    struct unpacker *unpacker = argument;
    pthread_mutex_lock(&unpacker->lock);
    while (!unpacker->stopping) {
        if (unpacker->unpacked < unpacker->pushed)
            unpack_next(unpacker);
        else
            pthread_cond_wait(&unpacker->changed, &unpacker->lock);
    }
    pthread_mutex_unlock(&unpacker->lock);
    return NULL;
}

static void start_thread(struct unpacker *unpacker)
{
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before); /* Signals are for the owner. */
    unpacker->has_thread = pthread_create(&unpacker->thread, NULL, work, unpacker) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
}

size_t unpacker_count(const struct unpacker *unpacker)
{
    return unpacker->pushed - unpacker->popped;
}

bool unpacker_is_full(const struct unpacker *unpacker)
{
    return unpacker_count(unpacker) == SLOT_COUNT;
}

void unpacker_push(struct unpacker *unpacker, const struct snapshot_mark *mark, uint64_t offset,
                   const char *frame)
{
    struct slot *slot = &unpacker->slots[unpacker->pushed % SLOT_COUNT];
    slot->result = (struct unpacked){.mark = *mark, .offset = offset, .run = SLICE("")};
    slot->frame.size = 0;
    buf_append(&slot->frame, frame, mark->frame_size);
    pthread_mutex_lock(&unpacker->lock);
    unpacker->pushed++;
    pthread_cond_signal(&unpacker->changed);
    pthread_mutex_unlock(&unpacker->lock);
    if (unpacker->pushed == 2)
        start_thread(unpacker);
}

const struct unpacked *unpacker_front(struct unpacker *unpacker)
{
    pthread_mutex_lock(&unpacker->lock);
    while (unpacker->unpacked == unpacker->popped) {
        if (unpacker->has_thread)
            pthread_cond_wait(&unpacker->changed, &unpacker->lock);
        else
            unpack_next(unpacker);
    }
    pthread_mutex_unlock(&unpacker->lock);
    return &unpacker->slots[unpacker->popped % SLOT_COUNT].result;
}

void unpacker_pop(struct unpacker *unpacker)
{
    unpacker->popped++;
}
