#include "core/types/zset/zset.h"

#include "core/base/buf.h"
#include "core/types/encoding/strip_pack.h"

#include <float.h>
#include <math.h>

enum { PREFETCH_DISTANCE = 8 };

/* The two items of one member of a packed set. The score's item may point at `raw`. */
struct pair {
    struct strip_item items[2];
    union {
        float narrow;
        double wide;
    } raw;
};

static bool is_large(const struct record *record)
{
    return record_kind(record) == KIND_ZSET_OBJECT;
}

static struct ranking *ranking_of(const struct record *record)
{
    return CONTAINER_OF(record_object(record), struct ranking, object);
}

static struct element element_of(struct slice member, double score)
{
    return (struct element){.member = member, .score = score, .deadline_ms = NO_DEADLINE};
}

/* A score takes the shortest of three exact forms: an integer, a float or a double. */
static void pair_init(struct pair *pair, struct slice member, double score)
{
    pair->items[0] = strip_item_of_text(member);
    bool whole = fabs(score) < 0x1p63 && score == (double)(int64_t)score;
    if (whole && (score != 0 || !signbit(score))) {
        pair->items[1] = strip_item_of_integer((int64_t)score);
    } else if (isinf(score) || (fabs(score) <= FLT_MAX && score == (float)score)) {
        pair->raw.narrow = (float)score;
        pair->items[1] = strip_item_of_bytes(slice_of(&pair->raw, sizeof(float)));
    } else {
        pair->raw.wide = score;
        pair->items[1] = strip_item_of_bytes(slice_of(&pair->raw, sizeof(double)));
    }
}

static size_t pair_size(const struct pair *pair)
{
    return strip_item_size(&pair->items[0]) + strip_item_size(&pair->items[1]);
}

static inline double score_of(struct strip_item item)
{
    if (strip_item_is_integer(&item))
        return (double)item.integer;
    if (item.bytes.size == sizeof(float)) {
        float narrow;
        memcpy(&narrow, item.bytes.data, sizeof narrow);
        return narrow;
    }
    double wide;
    memcpy(&wide, item.bytes.data, sizeof wide);
    return wide;
}

static bool fits(const struct store_settings *settings, size_t count, size_t longest, size_t size)
{
    return (int64_t)longest <= settings->zset_max_listpack_value &&
           pack_can_hold(count, size, settings->zset_max_listpack_entries);
}

size_t zset_length(const struct record *record)
{
    return is_large(record) ? ranking_of(record)->tree.count : strip_pack_count(record);
}

static void find_packed(const struct record *record, struct slice member, struct zset_place *place)
{
    struct strip_item wanted = strip_item_of_text(member);
    struct strip_place at = strip_start(strip_pack_items(record));
    for (size_t rank = 0, count = strip_pack_count(record); rank < count; rank++) {
        struct strip_place before = at;
        struct strip_item name = strip_read(&at);
        if (strip_item_equal(&name, &wanted)) {
            *place = (struct zset_place){.found = true,
                                         .score = score_of(strip_read(&at)),
                                         .rank = rank,
                                         .in_strip = before};
            return;
        }
        strip_skip(&at);
    }
}

bool zset_find(const struct record *record, struct slice member, struct zset_place *place)
{
    *place = (struct zset_place){.found = false};
    if (!is_large(record)) {
        find_packed(record, member, place);
        return place->found;
    }
    place->ranked = table_find(&ranking_of(record)->table, member, &place->in_table);
    if (place->ranked == NULL)
        return false;
    place->found = true;
    place->score = place->ranked->score;
    return true;
}

size_t zset_rank(const struct record *record, const struct zset_place *place)
{
    return is_large(record) ? ranking_rank(ranking_of(record), place->ranked) : place->rank;
}

static void unpack(struct db *db, struct record **record)
{
    struct ranking *ranking = ranking_create();
    struct zset_cursor cursor;
    zset_walk(&cursor, *record, false, 0);
    for (size_t left = strip_pack_count(*record); left > 0; left--) {
        struct element element = zset_next(&cursor);
        ranking_add_new(ranking, element.member, element.score);
    }
    *record = db_set_object(db, *record, KIND_ZSET_OBJECT, &ranking->object);
}

/* Searches from the end, where members that arrive in order belong. */
static struct strip_place packed_position(struct slice strip, struct slice member, double score)
{
    struct strip_place place = strip_end(strip);
    while (place.joint > strip.data) {
        struct strip_place before = place;
        double other_score = score_of(strip_read_back(&before));
        if (other_score < score)
            break;
        if (other_score > score) {
            strip_skip_back(&before);
        } else {
            char digits[NUMBER_INT_CHARS];
            struct strip_item other = strip_read_back(&before);
            if (slice_compare(strip_item_text(&other, digits), member) < 0)
                break;
        }
        place = before;
    }
    return place;
}

static void insert_packed(struct db *db, struct record **record, struct slice member, double score)
{
    struct pair pair;
    pair_init(&pair, member, score);
    struct slice strip = strip_pack_items(*record);
    struct strip_place place = packed_position(strip, member, score);
    struct strip_edit edit = strip_plan(strip, place, place, pair.items, 2);
    *record = strip_pack_edit(db, *record, &edit, 1);
}

static void remove_packed(struct db *db, struct record **record, struct strip_place from,
                          size_t count)
{
    struct strip_place to = from;
    for (size_t i = 0; i < 2 * count; i++)
        strip_skip(&to);
    struct strip_edit edit = strip_plan(strip_pack_items(*record), from, to, NULL, 0);
    *record = strip_pack_edit(db, *record, &edit, -(int)count);
}

static bool can_stay_packed(const struct db *db, const struct record *record, struct slice member,
                            double score)
{
    struct pair pair;
    pair_init(&pair, member, score);
    return fits(db->store->settings, strip_pack_count(record) + 1, member.size,
                record_blob(record).size + pair_size(&pair));
}

static double without_negative_zero(double score)
{
    return score == 0 ? 0 : score;
}

static void add_new(struct db *db, struct record **record, const struct zset_place *place,
                    struct slice member, double score, double packed_score)
{
    if (is_large(*record)) {
        ranking_add(ranking_of(*record), &place->in_table, member, score);
    } else if (can_stay_packed(db, *record, member, score)) {
        insert_packed(db, record, member, packed_score);
    } else {
        unpack(db, record);
        ranking_add_new(ranking_of(*record), member, score);
    }
}

void zset_put(struct db *db, struct record **record, const struct zset_place *place,
              struct slice member, double score)
{
    if (!place->found) {
        add_new(db, record, place, member, score, without_negative_zero(score));
    } else if (is_large(*record)) {
        ranking_set_score(ranking_of(*record), place->ranked, score);
    } else {
        remove_packed(db, record, place->in_strip, 1);
        insert_packed(db, record, member, without_negative_zero(score));
    }
}

bool zset_remove(struct db *db, struct record **record, struct slice member)
{
    if (is_large(*record))
        return ranking_remove(ranking_of(*record), member);
    struct zset_place place;
    if (zset_find(*record, member, &place))
        remove_packed(db, record, place.in_strip, 1);
    return place.found;
}

static struct strip_place seek_packed(const struct record *record, size_t rank)
{
    return strip_seek(strip_pack_items(record), 2 * strip_pack_count(record), 2 * rank);
}

void zset_remove_range(struct db *db, struct record **record, size_t rank, size_t count)
{
    if (is_large(*record))
        ranking_remove_range(ranking_of(*record), rank, count);
    else
        remove_packed(db, record, seek_packed(*record, rank), count);
}

static struct record *create(struct db *db, struct slice key, int64_t deadline_ms)
{
    return strip_pack_create(db, key, KIND_ZSET_PACKED, deadline_ms);
}

/* Writes the ranking as a strip. False if it is too large for one. */
static bool pack_ranking(const struct store_settings *settings, const struct ranking *ranking,
                         struct buf *strip)
{
    struct zset_cursor cursor;
    zset_walk_ranking(&cursor, ranking, false, 0);
    buf_append_byte(strip, 0);
    for (size_t i = 0; i < ranking->tree.count; i++) {
        struct element element = zset_next(&cursor);
        struct pair pair;
        pair_init(&pair, element.member, without_negative_zero(element.score));
        size_t extra = pair_size(&pair);
        if (!fits(settings, ranking->tree.count, element.member.size,
                  PACK_HEADER_SIZE + strip->size + extra))
            return false;
        buf_reserve(strip, extra);
        struct strip_place end = strip_end(buf_slice(strip));
        struct strip_edit edit = strip_plan(buf_slice(strip), end, end, pair.items, 2);
        strip_write(strip->data + edit.offset, &edit);
        strip->size += extra;
    }
    return true;
}

void zset_store(struct db *db, struct slice key, struct ranking *ranking)
{
    struct buf strip = {0};
    if (pack_ranking(db->store->settings, ranking, &strip)) {
        size_t size = PACK_HEADER_SIZE + strip.size;
        char *pack = record_blob_data(db_put(db, key, KIND_ZSET_PACKED, size, NO_DEADLINE));
        pack_set_count(pack, ranking->tree.count);
        memcpy(pack + PACK_HEADER_SIZE, strip.data, strip.size);
        ranking_destroy(ranking);
    } else {
        db_set_object(db, create(db, key, NO_DEADLINE), KIND_ZSET_OBJECT, &ranking->object);
    }
    buf_release(&strip);
}

static bool score_precedes(const struct zset_cut *cut, double score)
{
    return cut->after_equal ? score <= cut->score : score < cut->score;
}

static bool name_precedes(const struct zset_cut *cut, struct slice name)
{
    int order = slice_compare(name, cut->name);
    return cut->after_equal ? order <= 0 : order < 0;
}

static bool entry_precedes(const void *point, const struct rank_entry *entry)
{
    const struct zset_cut *cut = point;
    return cut->kind == CUT_AT_SCORE ? score_precedes(cut, entry->score)
                                     : name_precedes(cut, ranked_name(entry->item));
}

static bool pair_precedes(const struct zset_cut *cut, struct strip_place *place)
{
    if (cut->kind == CUT_AT_SCORE) {
        strip_skip(place);
        return score_precedes(cut, score_of(strip_read(place)));
    }
    char digits[NUMBER_INT_CHARS];
    struct strip_item name = strip_read(place);
    strip_skip(place);
    return name_precedes(cut, strip_item_text(&name, digits));
}

size_t zset_count_before(const struct record *record, const struct zset_cut *cut)
{
    size_t length = zset_length(record);
    if (cut->kind == CUT_BEFORE_ALL || cut->kind == CUT_AFTER_ALL)
        return cut->kind == CUT_AFTER_ALL ? length : 0;
    if (is_large(record))
        return rank_tree_count_before(&ranking_of(record)->tree, entry_precedes, cut);
    struct strip_place place = strip_start(strip_pack_items(record));
    size_t count = 0;
    while (count < length && pair_precedes(cut, &place))
        count++;
    return count;
}

void zset_walk_ranking(struct zset_cursor *cursor, const struct ranking *ranking, bool descending,
                       size_t skip)
{
    *cursor = (struct zset_cursor){.tree = &ranking->tree,
                                   .rank = descending ? ranking->tree.count - skip : skip,
                                   .descending = descending};
}

void zset_walk(struct zset_cursor *cursor, const struct record *record, bool descending,
               size_t skip)
{
    if (is_large(record)) {
        zset_walk_ranking(cursor, ranking_of(record), descending, skip);
        return;
    }
    size_t rank = descending ? strip_pack_count(record) - skip : skip;
    *cursor = (struct zset_cursor){.place = seek_packed(record, rank), .descending = descending};
}

static struct element next_ranked(struct zset_cursor *cursor)
{
    size_t rank = cursor->descending ? --cursor->rank : cursor->rank++;
    struct rank_run *run = &cursor->run;
    if (rank < run->first_rank || rank >= run->first_rank + run->count)
        *run = rank_tree_run(cursor->tree, rank);
    size_t at = rank - run->first_rank;
    size_t ahead = cursor->descending ? at - PREFETCH_DISTANCE : at + PREFETCH_DISTANCE;
    if (ahead < run->count)
        prefetch(run->entries[ahead].item);
    return element_of(ranked_name(run->entries[at].item), run->entries[at].score);
}

struct element zset_next(struct zset_cursor *cursor)
{
    if (cursor->tree != NULL)
        return next_ranked(cursor);
    struct strip_item name;
    struct strip_item score;
    if (cursor->descending) {
        score = strip_read_back(&cursor->place);
        name = strip_read_back(&cursor->place);
    } else {
        name = strip_read(&cursor->place);
        score = strip_read(&cursor->place);
    }
    return element_of(strip_item_text(&name, cursor->digits), score_of(score));
}

struct ranking *zset_collect(const struct store_settings *settings, struct zset_cursor *cursor,
                             size_t count, bool foreseen)
{
    struct ranking *ranking = ranking_create();
    bool packed = !foreseen || fits(settings, count, 0, 0);
    for (size_t i = 0; i < count; i++) {
        struct element element = zset_next(cursor);
        packed = packed && fits(settings, i + 1, element.member.size, 0);
        ranking_add_new(ranking, element.member,
                        packed ? without_negative_zero(element.score) : element.score);
    }
    return ranking;
}

static int each(const struct record *record, element_visitor *visit, void *context)
{
    struct zset_cursor cursor;
    zset_walk(&cursor, record, false, 0);
    int result = 0;
    for (size_t left = zset_length(record); result == 0 && left > 0; left--) {
        struct element element = zset_next(&cursor);
        result = visit(context, &element);
    }
    return result;
}

static int visit_ranked(void *context, void *entry)
{
    const struct element_walk *walk = context;
    const struct ranked *ranked = entry;
    struct element element = element_of(ranked_name(ranked), ranked->score);
    return walk->visit(walk->context, &element);
}

uint64_t zset_scan(const struct record *record, uint64_t cursor, element_visitor *visit,
                   void *context)
{
    if (is_large(record))
        return table_scan(&ranking_of(record)->table, cursor, visit_ranked,
                          &(struct element_walk){visit, context});
    each(record, visit, context);
    return 0;
}

static int pick(const struct record *record, struct random *random, element_visitor *visit,
                void *context)
{
    if (is_large(record))
        return visit_ranked(&(struct element_walk){visit, context},
                            table_random(&ranking_of(record)->table, random, NULL));
    struct zset_cursor cursor;
    zset_walk(&cursor, record, false, random_below(random, zset_length(record)));
    struct element element = zset_next(&cursor);
    return visit(context, &element);
}

static struct object *create_object(void)
{
    return &ranking_create()->object;
}

/* Unlike zset_put() it keeps -0: a large set that is being loaded starts out packed. */
static bool add(struct db *db, struct record **record, const struct element *element,
                bool surely_new)
{
    struct zset_place place = {.found = false};
    if ((!surely_new || is_large(*record)) && zset_find(*record, element->member, &place))
        return false;
    add_new(db, record, &place, element->member, element->score, element->score);
    return true;
}

static size_t object_usage(const struct object *object)
{
    const struct ranking *ranking = CONTAINER_OF(object, struct ranking, object);
    return ranking_memory(ranking->tree.count, ranking->member_bytes);
}

static void tally_add(struct tally *tally, const struct store_settings *settings,
                      const struct element *element)
{
    (void)settings;
    struct pair pair;
    pair_init(&pair, element->member, element->score);
    tally->count++;
    tally->longest = MAX(tally->longest, element->member.size);
    tally->packed_size += pair_size(&pair);
    tally->object_bytes += ranking_member_memory(element->member);
}

static struct footprint tally_end(const struct tally *tally, const struct store_settings *settings)
{
    size_t size = STRIP_PACK_EMPTY_SIZE + tally->packed_size;
    if (fits(settings, tally->count, tally->longest, size))
        return (struct footprint){false, size};
    return (struct footprint){true, ranking_memory(tally->count, tally->object_bytes)};
}

const struct collection_type zset_type = {
    .create = create,
    .create_object = create_object,
    .length = zset_length,
    .each = each,
    .pick = pick,
    .add = add,
    .object_usage = object_usage,
    .tally_add = tally_add,
    .tally_end = tally_end,
};
