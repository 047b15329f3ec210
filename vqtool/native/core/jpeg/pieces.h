/* A picture is coded in pieces: bands of whole units that know nothing of each other, so that threads can share
 * them. Within a piece the components follow each other, and the earlier ones guide the later. */
#ifndef VQ_JPEG_PIECES_H
#define VQ_JPEG_PIECES_H

#include "context.h"

enum { PIECE_BLOCKS = 1 << 16, HALVING_FRACTION = 12, HALVING_WEIGHTS = SIDE * 2 * SIDE };

/* Start from its first four members, and end with jpeg_free_piece. */
typedef struct {
    const Frame *frame;
    int32_t number;
    const int16_t *halving; /* from the coefficients of two blocks in a line to those of one at half the size */
    Pass pass;
    Plane planes[1 + GUIDES];
} Piece;

int32_t jpeg_count_pieces(const Frame *frame);

/* Sets the planes for a component, once those before it are whole. Returns false if memory runs out. */
bool jpeg_turn_to(Piece *piece, int component);

void jpeg_free_piece(Piece *piece);

INLINE int guides_of(int component) { return min32(component, GUIDES); }

#endif
