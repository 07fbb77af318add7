#include "cmd/admin/memory.h"

#include "cmd/engine/call.h"
#include "core/store/compaction.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#ifdef HAVE_JEMALLOC
#define ALLOCATOR "jemalloc"
#else
#define ALLOCATOR "libc"
#endif

static size_t being_freed(const struct store *store)
{
    return store->flushed_memory.bytes + store->freeing_bytes;
}

static size_t not_counted(const struct engine *engine)
{
    return engine->log_memory.bytes + engine->replica_memory.bytes + engine->client_memory.bytes +
           being_freed(engine->store);
}

/* The freeing thread may be at work, so a report reads its figure once. */
struct usage {
    size_t data;
    size_t other;
    size_t total;
};

static struct usage measure(struct memory_report *report)
{
    struct usage usage = {report->engine->store->memory.bytes, not_counted(report->engine), 0};
    usage.total = usage.data + usage.other;
    report->peak = MAX(report->peak, usage.total);
    return usage;
}

void memory_report_sample(struct memory_report *report)
{
    measure(report);
}

static size_t resident_bytes(void)
{
    char text[128] = "";
    int fd = open("/proc/self/statm", O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return 0;
    const char *second_field = read(fd, text, sizeof text - 1) > 0 ? strchr(text, ' ') : NULL;
    close(fd);
    return second_field != NULL ? strtoul(second_field, NULL, 10) * (size_t)sysconf(_SC_PAGESIZE)
                                : 0;
}

static double ratio(size_t part, size_t whole)
{
    return whole > 0 ? (double)part / (double)whole : 0;
}

static void write_memory(void *context, struct buf *out)
{
    struct memory_report *report = context;
    const struct engine *engine = report->engine;
    const struct store *store = engine->store;
    struct usage usage = measure(report);
    size_t resident = resident_bytes();
    info_bytes(out, "used_memory", usage.total);
    info_bytes(out, "used_memory_rss", resident);
    info_bytes(out, "used_memory_peak", report->peak);
    buf_printf(out, "used_memory_peak_perc:%.2f%%\r\n", 100 * ratio(usage.total, report->peak));
    info_number(out, "used_memory_overhead", (int64_t)usage.other);
    info_number(out, "used_memory_dataset", (int64_t)usage.data);
    buf_printf(out, "used_memory_dataset_perc:%.2f%%\r\n", 100 * ratio(usage.data, usage.total));
    info_number(out, "used_memory_arenas", (int64_t)compaction_resident_bytes(store));
    info_bytes(out, "total_system_memory",
               (uint64_t)sysconf(_SC_PHYS_PAGES) * (uint64_t)sysconf(_SC_PAGESIZE));
    info_bytes(out, "maxmemory", (uint64_t)store->settings->maxmemory);
    info_text(out, "maxmemory_policy", eviction_policy_names[store->settings->maxmemory_policy]);
    info_ratio(out, "mem_fragmentation_ratio", ratio(resident, usage.total));
    info_number(out, "mem_fragmentation_bytes", (int64_t)resident - (int64_t)usage.total);
    info_number(out, "mem_not_counted_for_evict", (int64_t)usage.other);
    info_number(out, "mem_total_replication_buffers", (int64_t)engine->replica_memory.bytes);
    info_number(out, "mem_clients_normal", (int64_t)engine->client_memory.bytes);
    info_number(out, "mem_aof_buffer", (int64_t)engine->log_memory.bytes);
    info_text(out, "mem_allocator", ALLOCATOR);
    info_number(out, "lazyfree_pending_objects", (int64_t)store->freeing_objects);
    info_number(out, "lazyfreed_objects", (int64_t)store->freed_objects);
}

static void reset_memory(void *context)
{
    struct memory_report *report = context;
    report->peak = 0;
    report->engine->store->freed_objects = 0;
}

static void cmd_stats(struct call *call)
{
    struct memory_report *report = call->context;
    const struct engine *engine = report->engine;
    struct usage usage = measure(report);
    size_t keys = store_key_count(engine->store);
    const struct {
        const char *name;
        size_t value;
    } figures[] = {
        {"peak.allocated", report->peak},
        {"total.allocated", usage.total},
        {"replication.backlog", engine->replica_memory.bytes},
        {"clients.normal", engine->client_memory.bytes},
        {"aof.buffer", engine->log_memory.bytes},
        {"overhead.total", usage.other},
        {"keys.count", keys},
        {"keys.bytes-per-key", keys > 0 ? usage.data / keys : 0},
        {"dataset.bytes", usage.data},
    };
    reply_map(call->reply, ARRAY_SIZE(figures) + 3);
    for (size_t i = 0; i < ARRAY_SIZE(figures); i++) {
        reply_bulk_string(call->reply, figures[i].name);
        reply_integer(call->reply, (int64_t)figures[i].value);
    }
    reply_bulk_string(call->reply, "dataset.percentage");
    reply_double(call->reply, 100 * ratio(usage.data, usage.total));
    reply_bulk_string(call->reply, "peak.percentage");
    reply_double(call->reply, 100 * ratio(usage.total, report->peak));
    reply_bulk_string(call->reply, "fragmentation");
    reply_double(call->reply, ratio(resident_bytes(), usage.total));
}

static const struct command rows[] = {
    {"memory|stats", cmd_stats, 2, .flags = 0, .summary = "Gives the memory accounts."},
};

void memory_report_init(struct memory_report *report, struct engine *engine)
{
    *report = (struct memory_report){.engine = engine};
    info_add(&engine->info, (struct info_source){"memory", write_memory, reset_memory, report});
    engine_add_commands(engine, &(struct command_group)COMMAND_GROUP("server", rows), report);
}
