/* One control step: the ramp windows, the goal with its hysteresis, and the move. */
enum { BALANCED, SURPLUS, SHORT, BAD_READING };

/* A jump is put off for at most this many steps in a row, so a steady load ends at its optimum. */
enum { HOLD_STEPS = 60, NO_ANCHOR = HOLD_STEPS };

/* What lasts from step to step, beside the arrays `outputs`, `out` and `anchor`. */
typedef struct {
    real load, shortfall;
    real anchor_load;
    int held;    /* steps since the anchor was set */
    int started; /* without earlier outputs, the first step is free of ramps */
    int ramps_bind;
} State;

/* Every array has an entry per unit, but for `cuts`, which has one per block. */
typedef struct {
    State *state;
    real *outputs;
    unsigned char *out;
    real *anchor; /* the last goal that came straight from the surrogate */
    real *low, *high, *goal, *spare;
    Cut *cuts;
    Choice choice;
} Memory;

static int is_out(const unsigned char *available, int unit)
{
    return available && !available[unit];
}

static int is_balanced(const Plant *plant, real shortfall)
{
    return magnitude(shortfall) <= 4 * plant->slack;
}

/* The lowest and highest output that a unit in service can reach. */
static Span window_of(const Plant *plant, const Memory *m, int unit, real hours)
{
    Span window = limits(plant, unit);
    Ramp ramp = plant->ramps[unit];
    real output = m->outputs[unit], low = 0, high = 0;
    /* Starting and stopping take one step, whatever the ramp. */
    real other = output == 0 ? ramp.start : output == ramp.start ? 0 : output;
    if (!m->state->started)
        return window;
    if (!m->out[unit]) {
        low = ramp.down < 0 ? window.low : output - ramp.down * hours;
        high = ramp.up < 0 ? window.high : output + ramp.up * hours;
    }
    low = clipped(smaller(low, other), window.low, window.high);
    window.high = clipped(larger(high, other), window.low, window.high);
    window.low = low;
    return window;
}

/* The surrogate's outputs, changed so that the available units alone serve the load. */
static void set_goal(const Plant *plant, const Memory *m, real load, const real *target)
{
    const Choice *choice = &m->choice;
    const Span none = {0, 0};
    for (int i = 0; i < plant->units; i++)
        list_options(plant, choice, i, target[i], m->out[i] ? none : limits(plant, i), 0);
    if (!choose(plant, choice, load, plant->slack))
        choose(plant, choice, load, REAL_MAX);
    for (int i = 0; i < plant->units; i++)
        m->goal[i] = clipped(target[i], choice->low[i], choice->high[i]);
    slide(plant, choice, m->goal, load, choice->low, choice->high);
}

/* Whether the goal lies across a jump that the load has only just passed. If so, `spare` holds
 * the outputs of the side that it came from.
 */
static int holds_back(const Plant *plant, const Memory *m, real load)
{
    const Choice *choice = &m->choice;
    const Span none = {0, 0};
    real drift = magnitude(load - m->state->anchor_load), moved = 0;
    int changes_band = 0;
    if (m->state->held >= HOLD_STEPS || !(drift < plant->deadband))
        return 0;
    for (int i = 0; i < plant->units; i++) {
        take(choice, i, m->out[i] ? none : nearest_band(plant, i, m->anchor[i]));
        changes_band |= m->goal[i] < choice->low[i] || m->goal[i] > choice->high[i];
        moved += magnitude(m->goal[i] - m->anchor[i]);
        m->spare[i] = m->anchor[i];
    }
    /* Between jumps, the units together move about as far as the load does. */
    if (!changes_band && moved <= 3 * drift / 2 + 4 * plant->slack)
        return 0;
    slide(plant, choice, m->spare, load, choice->low, choice->high);
    return is_balanced(plant, load - served(plant, m->spare)) ||
           !is_balanced(plant, load - served(plant, m->goal));
}

static void steady_goal(const Plant *plant, const Memory *m, real load)
{
    int hold = holds_back(plant, m, load);
    for (int i = 0; i < plant->units; i++) {
        if (hold)
            m->goal[i] = m->spare[i];
        else
            m->anchor[i] = m->goal[i];
    }
    m->state->held = hold ? m->state->held + 1 : 0;
    if (!hold)
        m->state->anchor_load = load;
}

static void move_toward_goal(const Plant *plant, const Memory *m)
{
    const Choice *choice = &m->choice;
    real load = served(plant, m->goal), *present = m->spare;
    for (int i = 0; i < plant->units; i++) {
        Span window = {m->low[i], m->high[i]};
        present[i] = clipped(m->outputs[i], window.low, window.high);
        /* A unit inside a zone does not turn back. */
        if (away(nearest_band(plant, i, present[i]), present[i]) > 0 && m->goal[i] != present[i])
            *(m->goal[i] > present[i] ? &window.low : &window.high) = present[i];
        list_options(plant, choice, i, m->goal[i], window, plant->cross_zones);
    }
    if (!choose(plant, choice, load, plant->slack))
        choose_unbalanced(plant, choice, load, present);
    for (int i = 0; i < plant->units; i++) {
        present[i] = clipped(present[i], choice->low[i], choice->high[i]);
        m->outputs[i] = clipped(m->goal[i], choice->low[i], choice->high[i]);
    }
    /* Holding back the units that run ahead comes first, as it takes none further from its goal. */
    slide(plant, choice, m->outputs, load, present, present);
    slide(plant, choice, m->outputs, load, choice->low, choice->high);
    for (int i = 0; i < plant->units; i++)
        m->state->ramps_bind |= magnitude(m->outputs[i] - m->goal[i]) > plant->slack;
}

static void move_to_cheapest(const Plant *plant, const Memory *m, real load)
{
    cheapest(plant, load, m->low, m->high, m->cuts, m->outputs);
    for (int i = 0; i < plant->units; i++) {
        Span most = limits(plant, i);
        real output = m->outputs[i];
        m->state->ramps_bind |= !m->out[i] && ((output == m->low[i] && output > most.low) ||
                                               (output == m->high[i] && output < most.high));
    }
}

/* `available` may be null, for all. A convex fleet without losses needs no `target`; for any other
 * it holds the surrogate's outputs at the nearest load that the surrogate accepts.
 */
static int advance(const Plant *plant, const Memory *m, real load, real seconds,
                   const unsigned char *available, const real *target)
{
    State *state = m->state;
    int good = is_finite(load) && is_finite(seconds) && seconds >= 0;
    real hours = seconds / 3600;
    for (int i = 0; i < plant->units; i++) {
        int out = is_out(available, i) || (!good && m->out[i]);
        Span window = {0, 0};
        if (out)
            m->outputs[i] = 0;
        else if (good)
            window = window_of(plant, m, i, hours);
        if (out != m->out[i])
            state->held = NO_ANCHOR;
        m->out[i] = (unsigned char)out;
        m->low[i] = window.low;
        m->high[i] = window.high;
    }
    state->ramps_bind = 0;
    if (!good) {
        state->shortfall = state->load - served(plant, m->outputs);
        return BAD_READING;
    }

    if (plant->convex) {
        move_to_cheapest(plant, m, load);
    } else {
        set_goal(plant, m, load, target);
        steady_goal(plant, m, load);
        move_toward_goal(plant, m);
    }
    state->load = load;
    state->started = 1;
    state->shortfall = load - served(plant, m->outputs);
    if (!is_balanced(plant, state->shortfall))
        return state->shortfall > 0 ? SHORT : SURPLUS;
    state->shortfall = 0;
    return BALANCED;
}
