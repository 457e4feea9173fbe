// SPDX-License-Identifier: GPL-3.0-or-later
/* Correlates with each chain's LTF every half symbol, and judges the peaks. */
#include "modem/single/ltf.h"

#include <string.h>

enum {
    MAX_LAGS = 2 * (STBC_LTF_SEARCH + STBC_MAX_DELAY),
    MAX_SYMBOLS = MAX_LAGS + STBC_LTF_LEN
};

/* An LTF that holds this share of the energy cannot be chance at any SNR. */
#define SURE_SHARE 0.3
/* An antenna gets a delay of its own if that gathers this share more of its LTF.
 * LTFs disturb each other by less, and the header bears the sixth of a symbol that it
 * means. */
#define WORTHWHILE 0.08
/* And the gain must exceed this many standard errors of the noise. */
#define SIGNIFICANT 4
/* Within so many symbols, an antenna's peak is taken for the common path. */
#define SAME_PATH 0.75

/* Of one antenna, or of a sum of them. */
typedef struct {
    float power[2 * MAX_LAGS]; /* at each half symbol, summed over the chains */
    float energies[MAX_SYMBOLS];
    int n_antennas;
} profile;

typedef struct {
    int n_lags, n_symbols, n_rx;
    stbc_cf symbols[2][STBC_MAX_ANTENNAS]
                   [MAX_SYMBOLS]; /* on time, and half a symbol late */
    profile antennas[STBC_MAX_ANTENNAS];
} search;

void stbc_ltf_init(stbc_ltf* m, const stbc_single_format* format)
{
    m->format = format;
    for (int chain = 0; chain < format->chains; chain++)
        stbc_ltf_chips(format, chain, m->chips[chain]);
    for (int i = 0; i < STBC_LTF_LEN; i++)
        m->chip_offsets[i] = 2 * i;
}

static void correlate(const stbc_ltf* m, const search* s, int rx, profile* p)
{
    memset(p->power, 0, sizeof(float) * 2 * s->n_lags);
    p->n_antennas = 1;
    for (int i = 0; i < s->n_symbols; i++)
        p->energies[i] =
            (stbc_normf(s->symbols[0][rx][i]) + stbc_normf(s->symbols[1][rx][i])) / 2;
    for (int half = 0; half < 2; half++)
        for (int chain = 0; chain < m->format->chains; chain++) {
            stbc_cf sums[MAX_LAGS];
            stbc_kernels_active()->fir((const float*)s->symbols[half][rx],
                                       m->chips[chain],
                                       m->chip_offsets,
                                       STBC_LTF_LEN,
                                       2 * s->n_lags,
                                       (float*)sums);
            for (int lag = 0; lag < s->n_lags; lag++)
                p->power[2 * lag + half] += stbc_normf(sums[lag]);
        }
}

/* Each antenna counts by a share of its own energy, so a noisy one drowns no other. */
static void add_profile(const search* s, const profile* p, profile* sum)
{
    float energy = 0;
    for (int i = 0; i < s->n_symbols; i++)
        energy += p->energies[i];
    const float weight = 1 / energy;
    if (!(weight > 0 && isfinite(weight)))
        return;
    for (int i = 0; i < 2 * s->n_lags; i++)
        sum->power[i] += weight * p->power[i];
    for (int i = 0; i < s->n_symbols; i++)
        sum->energies[i] += weight * p->energies[i];
    sum->n_antennas++;
}

/* Without an LTF, a score is a sum of n unit exponentials. It is this far above its
 * mean about once in 2e4 lags, for any n. */
static double chance_limit(double n) { return 3.5 * sqrt(n) + 6; }

typedef struct {
    int peak, before;      /* in half symbols; the code's taps before it */
    double lag;            /* of the code's first tap, in symbols */
    double unit, gathered; /* the power of one exponential; that of all the code's taps */
    double margin;
    bool sure;
} verdict;

static double gather(const search* s, const profile* p, int first, int max_delay)
{
    double sum = 0;
    for (int i = first; i <= STBC_MIN(first + 2 * max_delay, 2 * s->n_lags - 1); i += 2)
        sum += i >= 0 ? p->power[i] : 0;
    return sum;
}

/* In dense multipath no one path stands out, and a long run of taps is mostly side lobes.
 * So the strongest path is sought in the strongest run of so many taps. */
enum { CLUSTER = 12 };

static int best_cluster(const search* s, const profile* p)
{
    int best = 1;
    double most = 0;
    for (int i = 1; i < 2 * (s->n_lags - CLUSTER); i++) {
        const double sum = gather(s, p, i, CLUSTER - 1);
        if (sum > most) {
            most = sum;
            best = i;
        }
    }
    return best;
}

static verdict judge(const stbc_single_format* f, const search* s, const profile* p)
{
    const bool is_long = f->max_delay >= CLUSTER;
    const int first = is_long ? best_cluster(s, p) : 1,
              end = is_long ? first + 2 * CLUSTER - 1 : 2 * s->n_lags - 1;
    verdict v = { .peak = first };
    for (int i = first + 1; i < end; i++)
        v.peak = p->power[i] > p->power[v.peak] ? i : v.peak;
    for (int i = 0; i < STBC_LTF_LEN; i++)
        v.unit += p->energies[v.peak / 2 + i] / (double)p->n_antennas;
    for (int before = 0; before <= STBC_MIN(f->max_delay, v.peak / 2); before++) {
        const double sum = gather(s, p, v.peak - 2 * before, f->max_delay);
        if (sum > v.gathered) {
            v.gathered = sum;
            v.before = before;
        }
    }
    /* No pilot will place a Rake's fingers again. Weak paths mostly come late. */
    if (is_long && f->slot_len)
        v.before =
            STBC_MIN((v.peak - first + 1) / 2 + (f->max_delay + 4 - CLUSTER) / 6 + 1,
                     f->max_delay);
    const double top = sqrtf(p->power[v.peak]), early = sqrtf(p->power[v.peak - 1]),
                 late = sqrtf(p->power[v.peak + 1]);
    const double vertex = 0.5 * (late - early) / (2 * top - early - late);
    if (!(fabs(vertex) <= 0.5 && v.unit > 0))
        return v;
    v.lag = (v.peak + vertex) / 2 - v.before;

    /* Either the strongest path or all taps together must stand out. */
    const double n = p->n_antennas * f->chains, all = n * (f->max_delay + 1);
    const double one = top * top / v.unit - n, several = v.gathered / v.unit - all;
    v.margin = fmax(one / chance_limit(n), several / chance_limit(all));
    if (is_long) {
        const double cluster = gather(s, p, first, CLUSTER - 1) / v.unit - n * CLUSTER;
        v.margin = fmax(v.margin, cluster / chance_limit(n * CLUSTER));
    }
    /* Without noise, all antennas share their chance correlations, and count as one. */
    const double whole = (double)STBC_LTF_LEN * p->n_antennas;
    v.sure = one > SURE_SHARE * whole ||
             several > SURE_SHARE * whole + SIGNIFICANT * sqrt(all * p->n_antennas);
    return v;
}

static verdict judge_whitened(const stbc_ltf* m, search* s)
{
    stbc_covariance total = { .n_rx = s->n_rx };
    stbc_cf* rows[2][STBC_MAX_ANTENNAS];
    double floors[STBC_MAX_ANTENNAS];
    for (int half = 0; half < 2; half++)
        for (int rx = 0; rx < s->n_rx; rx++)
            rows[half][rx] = s->symbols[half][rx];
    stbc_covariance_add(&total, rows[0], 0, s->n_symbols, 1, 1);
    stbc_noise_floors(&total, floors);
    const stbc_whitener whitener = stbc_whitener_of(&total, floors, STBC_NOISE_SHARED);
    profile own, sum = { .n_antennas = 0 };
    for (int half = 0; half < 2; half++)
        stbc_whiten(&whitener, rows[half], 0, s->n_symbols);
    for (int rx = 0; rx < s->n_rx; rx++) {
        correlate(m, s, rx, &own);
        add_profile(s, &own, &sum);
    }
    return judge(m->format, s, &sum);
}

/* In symbols after the common timing; 0 unless its own is clearly better. */
static double own_delay(const stbc_single_format* f,
                        const search* s,
                        const profile* p,
                        verdict own,
                        verdict common)
{
    /* Only a code with memory takes a path between two taps as it comes. */
    const double aside = own.lag + own.before - common.lag - common.before;
    const bool is_near = !f->code->info.memory && fabs(aside) < SAME_PATH;
    const double delay = is_near ? aside : own.lag - common.lag;
    if (!(own.margin * STBC_FURTHER_TRY > 1 && fabs(delay) <= STBC_MAX_SKEW))
        return 0;
    /* Half a symbol off its peak an LTF keeps 0.4 of its power, and near it the loss is
     * quadratic. Further off, the profile itself says what is left. */
    const int below = (int)floor(2 * common.lag);
    const double nearest =
        fmax(gather(s, p, below, f->max_delay), gather(s, p, below + 1, f->max_delay));
    const double gain =
        is_near ? fmin(3 * delay * delay, 0.75) * own.gathered : own.gathered - nearest;
    const double chance = SIGNIFICANT * sqrt(f->chains * (f->max_delay + 1)) * own.unit;
    return gain > WORTHWHILE * own.gathered && gain > chance ? delay : 0;
}

stbc_ltf_finding
stbc_ltf_find(const stbc_ltf* m, const stbc_matched* matched, double position)
{
    const stbc_single_format* f = m->format;
    const int lead = STBC_LTF_SEARCH + f->max_delay, sps = matched->sps;
    search s;
    s.n_lags = 2 * lead;
    s.n_symbols = s.n_lags + STBC_LTF_LEN;
    s.n_rx = matched->n_rx;
    profile sum = { .n_antennas = 0 };
    for (int rx = 0; rx < s.n_rx; rx++) {
        for (int half = 0; half < 2; half++)
            stbc_matched_filter(matched,
                                rx,
                                position + ((double)f->ltf - lead + half / 2.0) * sps,
                                s.n_symbols,
                                s.symbols[half][rx]);
        correlate(m, &s, rx, s.antennas + rx);
        add_profile(&s, s.antennas + rx, &sum);
    }

    /* All antennas together; or else one alone, or all with an interferer nulled. */
    verdict best = judge(f, &s, &sum), views[STBC_MAX_ANTENNAS + 1];
    const bool settled = best.sure || s.n_rx == 1;
    for (int rx = 0; rx < s.n_rx; rx++)
        views[rx] = s.n_rx > 1 ? judge(f, &s, s.antennas + rx) : best;
    if (!settled)
        views[s.n_rx] = judge_whitened(m, &s);
    for (int i = 0; !settled && i <= s.n_rx; i++)
        if (views[i].margin * STBC_FURTHER_TRY > best.margin) {
            best = views[i];
            best.margin *= STBC_FURTHER_TRY;
        }
    stbc_ltf_finding found = { .margin = best.margin,
                               .sure = best.sure,
                               .position = position + (best.lag - lead) * sps,
                               .strongest = best.before };
    for (int rx = 0; rx < s.n_rx; rx++)
        found.delays[rx] = own_delay(f, &s, s.antennas + rx, views[rx], best) * sps;
    return found;
}
