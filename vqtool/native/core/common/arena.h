/* Scratch memory that is handed out in aligned pieces, and kept from task to task. */
#ifndef VQ_ARENA_H
#define VQ_ARENA_H

#include "base.h"

/* Take the pieces twice: first to add up their sizes, and again after arena_commit to get them. */
typedef struct {
    char *block, *start; /* free `block` in the end */
    size_t capacity, used;
} Arena;

INLINE void arena_measure(Arena *arena) { arena->start = NULL, arena->used = 0; }

INLINE void *arena_take(Arena *arena, size_t count, size_t size) {
    void *piece = arena->start ? arena->start + arena->used : NULL;
    arena->used += (count * size + LINE - 1) / LINE * LINE;
    return piece;
}

/* Returns false if memory runs out. Nothing is cleared, since much of it may never be touched. */
INLINE bool arena_commit(Arena *arena) {
    if (arena->used + LINE > arena->capacity) {
        free(arena->block);
        arena->block = malloc(arena->used + LINE);
        arena->capacity = arena->block ? arena->used + LINE : 0;
        if (!arena->block) return false;
    }
    arena->start = arena->block + (-(uintptr_t)arena->block & (LINE - 1)), arena->used = 0;
    return true;
}

/* One piece, with no need to take it twice. NULL if memory runs out. */
INLINE void *arena_take_all(Arena *arena, size_t count, size_t size) {
    arena->used = count * size;
    return arena_commit(arena) ? arena->start : NULL;
}

#endif
