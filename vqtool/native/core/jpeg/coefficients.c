/* The passes that coefficients.h declares. One function serves both directions, down from code_piece. */
#include "coefficients.h"

#include "network.h"
#include "pieces.h"
#include "values.h"

enum {
    SCALE_SHIFT = FEATURE_FRACTION - 4, /* from half a logarithm to eighths of an octave */
    SHAPE_SHIFT = FEATURE_FRACTION - 2,
    INVERSE_FRACTION = 20,
    MOST_MOVE_BYTES = LANES * AREA * 64, /* above what the unlikeliest blocks take */
};

/* What the pieces of a pass share. */
typedef struct {
    const Frame *frame;
    Pass pass;
    VqRunner *runner;
    const VqJpegModel *model;
    Networks networks[2];
    Squash squash;
    VqBuffer *outs; /* a stream for each piece: these if encoding, */
    VqBytes *ins;   /* and these if decoding */
} Work;

/* What the coding of one component of a piece knows and learns. */
typedef struct {
    Context context;
    Prediction prediction;
    Row values[AREA]; /* the lanes' blocks */
    Biases biases;
    Counter reaches[DIAGONALS][DIAGONALS];
    int last_reach;
    const Work *work;
    const Networks *networks;
    RangeCoder *coder;
} State;

INLINE void choose_distributions(const Prediction *restrict prediction, int32_t step, Distributions *restrict chosen) {
    int64_t inverse = (1 << INVERSE_FRACTION) / step;
    int shift = MEAN_FRACTION + INVERSE_FRACTION - OFFSET_FRACTION, half = 1 << (OFFSET_FRACTION - 1);
    for (int n = 0; n < LANES; n++) {
        int32_t scale = clamp32((prediction->scales[n] >> SCALE_SHIFT) + UNIT_SCALE, 0,
                                SCALES + MOST_LOW_BITS * SCALES_PER_OCTAVE - 1);
        int32_t low_bits = max32(scale - UNIT_SCALE, 0) / SCALES_PER_OCTAVE;
        int32_t shape = clamp32((prediction->shapes[n] >> SHAPE_SHIFT) + SHAPES / 2, 0, SHAPES - 1);
        int32_t mean = (int32_t)((prediction->means[n] * inverse + ((int64_t)1 << (shift - 1))) >> shift);
        int32_t place = (mean + half) >> low_bits, offset = (place & (2 * half - 1)) - half;
        scale -= low_bits * SCALES_PER_OCTAVE;
        chosen->logits[n] = ((scale * SHAPES + shape) * OFFSETS + abs(offset)) * NODES;
        chosen->groups[n] = scale / SCALES_TOGETHER;
        chosen->low_bits[n] = low_bits;
        chosen->centres[n] = place >> OFFSET_FRACTION;
        chosen->leans[n] = offset < 0 ? -1 : 1;
    }
}

INLINE void code_lanes(State *state, int k, const Distributions *chosen, int32_t *values, bool encodes) {
    const int16_t *logits = state->work->model->logits.values;
    for (int n = 0; n < LANES; n++) __builtin_prefetch(logits + chosen->logits[n]);
    ValueCoder coder = {*state->coder, .squash = &state->work->squash, .levels = state->biases.of_values[k]};
    if (encodes != (coder.coder.out != NULL)) __builtin_unreachable(); /* spares every decision that test */
    for (int n = 0; n < LANES; n++) {
        if (state->context.places[n] == NO_BLOCK) continue;
        coder.logits = logits + chosen->logits[n];
        coder.of_nodes = state->biases.of_nodes[chosen->groups[n]];
        values[n] = code_value(&coder, chosen->centres[n], chosen->leans[n], chosen->low_bits[n], values[n]);
    }
    *state->coder = coder.coder;
}

/* Nothing in it is for vectors, so it is compiled once for each direction, and not again for each CPU. */
__attribute__((noinline)) static void code_values(State *state, int k, const Distributions *chosen, int32_t *values) {
    if (state->coder->out) code_lanes(state, k, chosen, values, true);
    else code_lanes(state, k, chosen, values, false);
}

/* Codes coefficient k of every lane's block. A mean is given, and comes back, less its reference. */
INLINE void code_coefficient(State *state, int k, int32_t *values) {
    Distributions chosen;
    jpeg_predict(state->networks, &state->context, k, &state->prediction);
    choose_distributions(&state->prediction, state->context.steps[k], &chosen);
    code_values(state, k, &chosen, values);
}

INLINE void code_means(State *state, bool encodes) {
    Context *context = &state->context;
    int16_t *means = context->planes->means;
    int32_t values[LANES] = {0};
    jpeg_see_means(context);
    for (int n = 0; n < LANES && encodes; n++)
        if (context->places[n] != NO_BLOCK) values[n] = means[context->places[n]] - context->references[n];
    code_coefficient(state, 0, values);
    for (int n = 0; n < LANES && !encodes; n++)
        if (context->places[n] != NO_BLOCK)
            means[context->places[n]] = (int16_t)((uint32_t)values[n] + (uint32_t)context->references[n]);
}

/* The last diagonal on which any lane's block has a coefficient. The networks are not run beyond it. */
INLINE int code_reach(State *state, bool encodes) {
    int reach = DIAGONALS - 1;
    for (; reach > 0; reach--) {
        int16_t any = 0;
        for (int k = JPEG_DIAGONAL_STARTS[reach]; encodes && k < JPEG_DIAGONAL_STARTS[reach + 1]; k++)
            for (int n = 0; n < LANES; n++) any |= state->values[k].lanes[n];
        Counter *counter = &state->reaches[state->last_reach][reach];
        bool is_reached = range_code(state->coder, any, CERTAIN / 2 + counter->lean);
        counter_learn(counter, is_reached);
        if (is_reached) break;
    }
    return state->last_reach = reach;
}

INLINE void code_details(State *state, bool encodes) {
    Context *context = &state->context;
    Block *blocks = context->planes->blocks;
    memset(state->values, 0, sizeof state->values);
    for (int n = 0; n < LANES && encodes; n++)
        for (int k = 1; k < AREA && context->places[n] != NO_BLOCK; k++)
            state->values[k].lanes[n] = blocks[context->places[n]][k];
    int reach = code_reach(state, encodes);
    for (int diagonal = 1; diagonal <= reach; diagonal++) {
        jpeg_see_diagonal(context, diagonal);
        for (int k = JPEG_DIAGONAL_STARTS[diagonal]; k < JPEG_DIAGONAL_STARTS[diagonal + 1]; k++) {
            int32_t values[LANES], step = context->steps[k];
            for (int n = 0; n < LANES; n++) values[n] = state->values[k].lanes[n];
            code_coefficient(state, k, values);
            for (int n = 0; n < LANES; n++) state->values[k].lanes[n] = saturated(values[n]);
            for (int n = 0; n < LANES; n++)
                context->rows[ROW_HERE + k].lanes[n] = dequantised(state->values[k].lanes[n], step);
        }
    }
    for (int n = 0, end = JPEG_DIAGONAL_STARTS[reach + 1]; n < LANES && !encodes; n++)
        if (context->places[n] != NO_BLOCK)
            for (int k = 1; k < end; k++) blocks[context->places[n]][k] = state->values[k].lanes[n];
}

INLINE void code_move(State *state) {
    bool encodes = state->coder->out;
    if (state->work->pass == MEANS_PASS) code_means(state, encodes);
    else code_details(state, encodes);
}

static void code_move_portable(State *state) { code_move(state); }
AVX2 static void code_move_avx2(State *state) { code_move(state); }

/* Keeps room for another move in an encoder's buffer. */
static bool make_room(RangeCoder *coder, VqBuffer *out) {
    out->size = (size_t)coder->position;
    if (!buffer_reserve(out, MOST_MOVE_BYTES)) return false;
    coder->out = out->data, coder->size = (int64_t)out->capacity;
    return true;
}

static VqStatus code_component(State *state, const Piece *piece, int component, VqBuffer *out) {
    Context *context = &state->context;
    const Work *work = state->work;
    int32_t moves =
        jpeg_start_context(context, piece->planes, guides_of(component), work->frame->components[component].steps);
    for (int32_t move = 0; move < moves; move++) {
        if (is_cancelled(work->runner)) return cancelled();
        if (out && !make_room(state->coder, out)) return out_of_memory();
        bool has_blocks = jpeg_move(context, move);
        if (work->pass == DETAILS_PASS) jpeg_see_details(context);
        if (has_blocks) (vq_avx2 ? code_move_avx2 : code_move_portable)(state);
        if (range_overrun(state->coder)) return damaged("a JPEG's coefficients end too early");
    }
    return success();
}

static VqStatus code_piece(void *shared, size_t number, int worker) {
    (void)worker;
    const Work *work = shared;
    VqBuffer *out = work->outs ? &work->outs[number] : NULL;
    RangeCoder coder =
        out ? range_encoder(NULL, 0) : range_decoder(work->ins[number].data, (int64_t)work->ins[number].size);
    Piece piece = {work->frame, (int32_t)number, work->model->halving.values, .pass = work->pass};
    State *state = aligned_alloc(alignof(State), sizeof(State));
    VqStatus status = state ? success() : out_of_memory();
    for (int component = 0; !status.code && component < work->frame->count; component++) {
        memset(state, 0, sizeof *state);
        state->work = work, state->networks = &work->networks[component > 0], state->coder = &coder;
        status = jpeg_turn_to(&piece, component) ? code_component(state, &piece, component, out) : out_of_memory();
    }
    if (out && !status.code) {
        range_finish(&coder);
        out->size = (size_t)coder.position;
    }
    jpeg_free_piece(&piece);
    free(state);
    return status;
}

static VqStatus run_pass(Work *work) {
    const VqJpegModel *model = work->model;
    bool is_sound = model->logits.count == LOGITS && model->halving.count == HALVING_WEIGHTS;
    for (int i = 0; i < 2; i++)
        is_sound = is_sound && jpeg_load_networks(&work->networks[i], model->sizes[i], model->networks[i]);
    if (!is_sound) return damaged("the codebook's tables are not those of the JPEG coder");
    squash_fill(&work->squash);
    return run_job(work->runner,
                   &(VqJob){.tasks = (size_t)jpeg_count_pieces(work->frame), .state = work, .run = code_piece});
}

VqStatus jpeg_encode_pass(const VqJpegModel *model, const Frame *frame, Pass pass, VqRunner *runner, VqBuffer *out) {
    int32_t pieces = jpeg_count_pieces(frame);
    Work work = {frame, pass, runner, model, .outs = calloc((size_t)pieces, sizeof(VqBuffer))};
    if (!work.outs) return out_of_memory();
    VqStatus status = run_pass(&work);
    for (VqBuffer *stream = work.outs; stream < work.outs + pieces; stream++) {
        if (!status.code && !write_counted(out, stream->data, stream->size)) status = out_of_memory();
        vq_buffer_free(stream);
    }
    free(work.outs);
    return status;
}

VqStatus jpeg_decode_pass(const VqJpegModel *model, const Frame *frame, Pass pass, VqRunner *runner, VqBytes in) {
    int32_t pieces = jpeg_count_pieces(frame);
    Work work = {frame, pass, runner, model, .ins = calloc((size_t)pieces, sizeof(VqBytes))};
    if (!work.ins) return out_of_memory();
    Reader reader = {.rest = in};
    for (int32_t number = 0; number < pieces; number++) work.ins[number] = read_counted(&reader);
    VqStatus status =
        reader.failed || reader.rest.size ? damaged("a JPEG's pieces do not fit its frame") : run_pass(&work);
    free(work.ins);
    return status;
}
