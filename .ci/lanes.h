/* Rewrites a compute shader so that the threads of a group with several rows fall into other lanes, as they may on any
 * driver: the thread at (x, y) takes the place of the one at (x, (y + x) % rows). Groups of one row stay as they are. */

enum {
    OP_EXECUTION_MODE = 16, OP_TYPE_INT = 21, OP_TYPE_VECTOR = 23, OP_CONSTANT = 43, OP_FUNCTION = 54, OP_LOAD = 61,
    OP_ACCESS_CHAIN = 65, OP_DECORATE = 71, OP_EXTRACT_DYNAMIC = 77, OP_EXTRACT = 81, OP_INSERT = 82, OP_ADD = 128,
    OP_SUBTRACT = 130, OP_MULTIPLY = 132, OP_DIVIDE = 134, OP_MODULO = 137,
    LOCAL_SIZE = 17, BUILT_IN = 11, LOCAL_ID = 27, GLOBAL_ID = 28, LOCAL_INDEX = 29,
    HEADER_WORDS = 5, ID_BOUND = 3,
};

typedef struct {
    uint32_t *words, count;
    /* Ids: of the unsigned type and its vector of three, and of the constants of the group's width and rows. */
    uint32_t type, vector, width, rows;
} Module;

static void emit(Module *out, uint32_t op, uint32_t count, const uint32_t *operands) {
    out->words[out->count++] = (count + 1) << 16 | op;
    memcpy(out->words + out->count, operands, 4 * count);
    out->count += count;
}

static uint32_t apply(Module *out, uint32_t op, uint32_t first, uint32_t second) {
    uint32_t id = out->words[ID_BOUND]++;
    emit(out, op, 4, (uint32_t[]){out->type, id, first, second});
    return id;
}

static uint32_t sheared(Module *out, uint32_t x, uint32_t y) {
    uint32_t first_row = apply(out, OP_SUBTRACT, y, apply(out, OP_MODULO, y, out->rows));
    uint32_t moved = apply(out, OP_ADD, y, apply(out, OP_MODULO, x, out->width));
    return apply(out, OP_ADD, first_row, apply(out, OP_MODULO, moved, out->rows));
}

/* `load` reads one of the three built-ins: all of it, or through `chain`, a part. */
static void emit_sheared_load(Module *out, const uint32_t *load, const uint32_t *chain, int is_index) {
    uint32_t type = load[1], result = load[2], real = out->words[ID_BOUND]++;
    emit(out, OP_LOAD, 3, (uint32_t[]){is_index ? out->type : out->vector, real, chain ? chain[3] : load[3]});
    if (is_index) {
        uint32_t x = apply(out, OP_MODULO, real, out->width), y = apply(out, OP_DIVIDE, real, out->width);
        emit(out, OP_ADD, 4, (uint32_t[]){type, result, apply(out, OP_MULTIPLY, sheared(out, x, y), out->width), x});
        return;
    }
    uint32_t x = apply(out, OP_EXTRACT, real, 0), y = apply(out, OP_EXTRACT, real, 1);
    uint32_t whole = chain ? out->words[ID_BOUND]++ : result;
    emit(out, OP_INSERT, 5, (uint32_t[]){out->vector, whole, sheared(out, x, y), real, 1});
    if (chain) emit(out, OP_EXTRACT_DYNAMIC, 4, (uint32_t[]){type, result, whole, chain[4]});
}

/* Returns a module to free, which has no words if there is nothing to change. */
static Module permute_lanes(const uint32_t *words, size_t count) {
    Module out = {0};
    uint32_t size[2] = {1, 1}, variables[3] = {0};
    for (const uint32_t *at = words + HEADER_WORDS; at < words + count; at += *at >> 16) {
        uint32_t op = *at & 0xffff;
        if (op == OP_EXECUTION_MODE && at[2] == LOCAL_SIZE) memcpy(size, at + 3, sizeof size);
        if (op == OP_TYPE_INT && at[2] == 32 && !at[3]) out.type = at[1];
        if (op == OP_TYPE_VECTOR && at[2] == out.type && at[3] == 3) out.vector = at[1];
        if (op == OP_DECORATE && at[2] == BUILT_IN && at[3] >= LOCAL_ID && at[3] <= LOCAL_INDEX)
            variables[at[3] - LOCAL_ID] = at[1];
    }
    if (size[1] == 1) return out;
    /* A load of 4 words becomes under 80. */
    const uint32_t **chains = calloc(words[ID_BOUND], sizeof *chains);
    if (!(out.words = malloc(4 * 20 * count)) || !chains) abort();
    memcpy(out.words, words, 4 * (out.count = HEADER_WORDS));
    for (const uint32_t *at = words + HEADER_WORDS; at < words + count; at += *at >> 16) {
        uint32_t op = *at & 0xffff;
        if (op == OP_FUNCTION && !out.width) {
            emit(&out, OP_CONSTANT, 3, (uint32_t[]){out.type, out.width = out.words[ID_BOUND]++, size[0]});
            emit(&out, OP_CONSTANT, 3, (uint32_t[]){out.type, out.rows = out.words[ID_BOUND]++, size[1]});
        }
        if (op == OP_ACCESS_CHAIN) chains[at[2]] = at;
        const uint32_t *chain = op == OP_LOAD ? chains[at[3]] : NULL;
        uint32_t from = chain ? chain[3] : op == OP_LOAD ? at[3] : ~0u;
        if (from == variables[0] || from == variables[1] || from == variables[2])
            emit_sheared_load(&out, at, chain, from == variables[LOCAL_INDEX - LOCAL_ID]);
        else
            emit(&out, op, (*at >> 16) - 1, at + 1);
    }
    free(chains);
    return out;
}
