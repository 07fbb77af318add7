#include "core/types/zset/ranking.h"

#include "core/types/collection.h"

static struct rank_entry entry_of(struct ranked *ranked)
{
    return (struct rank_entry){ranked->score, ranked};
}

static void destroy_object(struct object *object)
{
    ranking_destroy(CONTAINER_OF(object, struct ranking, object));
}

struct ranking *ranking_create(void)
{
    struct ranking *ranking = object_create(sizeof *ranking, destroy_object);
    ranking->tree = (struct rank_tree){.name = ranked_name, .account = &ranking->object.account};
    table_init(&ranking->table, ranked_name, &ranking->object.account);
    return ranking;
}

void ranking_destroy(struct ranking *ranking)
{
    table_release_with_entries(&ranking->table);
    rank_tree_clear(&ranking->tree);
    mem_free(NULL, ranking, sizeof *ranking);
}

size_t ranking_member_memory(struct slice name)
{
    struct item item = item_of_bytes(name);
    return mem_block_size(sizeof(struct ranked) + item_size(&item));
}

size_t ranking_memory(size_t count, size_t member_bytes)
{
    return mem_block_size(sizeof(struct ranking)) + member_bytes + table_typical_memory(count) +
           rank_tree_memory(count);
}

static struct ranked *create_member(struct ranking *ranking, const struct table_place *place,
                                    struct slice name, double score)
{
    struct item item = item_of_bytes(name);
    size_t size = ranking_member_memory(name);
    struct ranked *ranked = mem_alloc(&ranking->object.account, size);
    ranked->score = score;
    item_write(ranked->name, &item);
    ranking->member_bytes += size;
    table_insert(&ranking->table, place, ranked);
    return ranked;
}

static void destroy_member(struct ranking *ranking, const struct table_place *place,
                           struct ranked *ranked)
{
    size_t size = ranking_member_memory(ranked_name(ranked));
    table_remove(&ranking->table, place);
    ranking->member_bytes -= size;
    mem_free(&ranking->object.account, ranked, size);
}

void ranking_add(struct ranking *ranking, const struct table_place *place, struct slice name,
                 double score)
{
    rank_tree_insert(&ranking->tree, entry_of(create_member(ranking, place, name, score)));
}

void ranking_add_new(struct ranking *ranking, struct slice name, double score)
{
    struct table_place place;
    table_find(&ranking->table, name, &place);
    ranking_add(ranking, &place, name, score);
}

void ranking_add_unordered(struct ranking *ranking, const struct table_place *place,
                           struct slice name, double score)
{
    create_member(ranking, place, name, score);
}

static int order_member(void *tree, void *ranked)
{
    rank_tree_insert(tree, entry_of(ranked));
    return 0;
}

void ranking_order(struct ranking *ranking)
{
    table_each(&ranking->table, order_member, &ranking->tree);
}

void ranking_set_score(struct ranking *ranking, struct ranked *ranked, double score)
{
    rank_tree_remove(&ranking->tree, entry_of(ranked));
    ranked->score = score;
    rank_tree_insert(&ranking->tree, entry_of(ranked));
}

size_t ranking_rank(const struct ranking *ranking, struct ranked *ranked)
{
    return rank_tree_rank(&ranking->tree, entry_of(ranked));
}

bool ranking_remove(struct ranking *ranking, struct slice name)
{
    struct table_place place;
    struct ranked *ranked = table_find(&ranking->table, name, &place);
    if (ranked == NULL)
        return false;
    rank_tree_remove(&ranking->tree, entry_of(ranked));
    destroy_member(ranking, &place, ranked);
    return true;
}

void ranking_remove_range(struct ranking *ranking, size_t rank, size_t count)
{
    while (count > 0) {
        struct rank_run run = rank_tree_run(&ranking->tree, rank);
        size_t first = rank - run.first_rank;
        size_t removed = MIN(count, run.count - first);
        for (size_t i = first; i < first + removed; i++) {
            struct table_place place;
            table_find(&ranking->table, ranked_name(run.entries[i].item), &place);
            destroy_member(ranking, &place, run.entries[i].item);
        }
        rank_tree_remove_run(&ranking->tree, rank, removed);
        count -= removed;
    }
}
