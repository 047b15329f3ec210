/* Collecting examples, as examples.h declares it. */
#include "examples.h"

#include "pieces.h"
#include "scans.h"

static void see_whole_blocks(Context *context) {
    const Plane *plane = context->planes;
    jpeg_see_details(context);
    for (int n = 0; n < LANES; n++)
        for (int k = 1; k < AREA && context->places[n] != NO_BLOCK; k++)
            context->rows[ROW_HERE + k].lanes[n] = dequantised(plane->blocks[context->places[n]][k], context->steps[k]);
}

static void complete_example(Context *context) {
    for (int diagonal = 1; diagonal < DIAGONALS; diagonal++) jpeg_see_diagonal(context, diagonal);
    jpeg_see_means(context);
    for (int n = 0; n < LANES; n++) {
        if (context->places[n] == NO_BLOCK) continue;
        int32_t difference = context->planes->means[context->places[n]] - context->references[n];
        context->rows[ROW_HERE].lanes[n] = dequantised(difference, context->steps[0]);
    }
}

static bool collect_piece(Piece *piece, int component, int32_t stride, Context *context, VqBuffer *examples) {
    if (!jpeg_turn_to(piece, component)) return false;
    int32_t moves =
        jpeg_start_context(context, piece->planes, guides_of(component), piece->frame->components[component].steps);
    for (int32_t move = 0; move < moves; move++) {
        bool has_blocks = jpeg_move(context, move);
        see_whole_blocks(context);
        if (!has_blocks || move % stride != stride / 2) continue;
        complete_example(context);
        if (!write_bytes(examples, context->rows, sizeof context->rows)) return false;
    }
    return true;
}

VqStatus jpeg_collect_examples(VqBytes file, const int16_t *halving, int component, int32_t stride, VqRunner *runner,
                               VqBuffer *examples) {
    Frame frame = {0};
    VqBuffer rest = {0}, notes = {0};
    Context *context = aligned_alloc(alignof(Context), sizeof(Context));
    VqStatus status = context ? jpeg_read_scans(file, runner, &frame, &rest, &notes) : out_of_memory();
    for (int32_t number = 0; !status.code && component < frame.count && number < jpeg_count_pieces(&frame); number++) {
        Piece piece = {&frame, number, halving, .pass = DETAILS_PASS};
        if (!collect_piece(&piece, component, stride, context, examples)) status = out_of_memory();
        jpeg_free_piece(&piece);
    }
    free(context);
    jpeg_free(&frame);
    vq_buffer_free(&rest);
    vq_buffer_free(&notes);
    if (status.code) vq_buffer_free(examples);
    return status;
}
