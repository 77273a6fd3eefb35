/* Solves seeded random problems, and compares each with a reference in long double. */
#include "accuracy/trial.h"

#include <getopt.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char usage[] =
    "usage: soak [--count N] [--first SEED] [--family NAME] [--method NAME] [--rtol X]\n"
    "            [--seconds X] [--list] [--seed SEED]\n"
    "  --count, --first  how many seeds (10000), and from which (0)\n"
    "  --family          only the seeds of one family\n"
    "  --method, --rtol  use these in place of each seed's own\n"
    "  --seconds         a solve that takes longer fails (60)\n"
    "  --list            print needless warnings as well as faults; twice, every trial\n"
    "  --seed            run one seed, and print its problem and each error\n";

/* The promise: fewer needless warnings than this, and no fault at all. */
static const double most_needless = 0.01;

typedef struct request {
    uint64_t first, count;
    const char *family, *method;
    double rtol, seconds;
    int listing;
    bool is_verbose;
} request;

typedef struct tally {
    size_t verdicts[VERDICT_COUNT], count;
    double *ratios; /* of the estimate to the true error */
    size_t ratio_count;
    double seconds;
} tally;

static bool read_arguments(int count, char **arguments, request *wanted) {
    static const struct option names[] = {
        {"count", 1, NULL, 'n'},  {"first", 1, NULL, 'b'}, {"family", 1, NULL, 'f'},
        {"method", 1, NULL, 'm'}, {"rtol", 1, NULL, 'r'},  {"seconds", 1, NULL, 't'},
        {"list", 0, NULL, 'l'},   {"seed", 1, NULL, 's'},  {NULL, 0, NULL, 0}};
    for (int key; (key = getopt_long(count, arguments, "", names, NULL)) != -1;) {
        char *end = NULL;
        if (key == 'n' || key == 'b' || key == 's')
            *(key == 'n' ? &wanted->count : &wanted->first) = strtoull(optarg, &end, 10);
        else if (key == 'r' || key == 't')
            *(key == 'r' ? &wanted->rtol : &wanted->seconds) = strtod(optarg, &end);
        else if (key == 'f' || key == 'm')
            *(key == 'f' ? &wanted->family : &wanted->method) = optarg;
        if (key == '?' || (end && (*end || end == optarg)))
            return false;
        wanted->listing += key == 'l';
        wanted->is_verbose |= key == 's';
    }
    wanted->count = wanted->is_verbose ? 1 : wanted->count;
    return optind == count;
}

static void add_to_tally(tally *sum, const trial *outcome) {
    sum->count++;
    sum->verdicts[outcome->verdict]++;
    sum->seconds += outcome->seconds;
    if (trial_certain_error(outcome) > TRIAL_LEAST_ERROR)
        sum->ratios[sum->ratio_count++] = outcome->estimate / trial_certain_error(outcome);
}

static int compare(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static void print_tally(const char *name, tally *sum) {
    static const double quantiles[] = {0, 0.01, 0.1, 0.5, 0.9, 0.99};
    if (!sum->count)
        return;
    qsort(sum->ratios, sum->ratio_count, sizeof *sum->ratios, compare);
    printf("%-14s", name);
    for (int k = 0; k < VERDICT_COUNT; k++)
        printf("%10zu", sum->verdicts[k]);
    for (size_t k = 0; k < sizeof quantiles / sizeof *quantiles; k++)
        printf("%8.2g", sum->ratio_count
                            ? sum->ratios[(size_t)(quantiles[k] * (double)sum->ratio_count)]
                            : NAN);
    printf("%9.2f\n", 1e3 * sum->seconds / (double)sum->count);
}

/* One tally per family, and then that of all. */
static bool report(tally *tallies) {
    printf("\n%74s%48s\n%-14s", "", "estimate over true error, by quantile", "family");
    for (int k = 0; k < VERDICT_COUNT; k++)
        printf("%10s", verdict_name((verdict)k));
    printf("%8s%8s%8s%8s%8s%8s%9s\n", "least", "1%", "10%", "50%", "90%", "99%", "mean ms");
    for (int k = 0; k <= FAMILY_COUNT; k++)
        print_tally(k < FAMILY_COUNT ? family_name((family)k) : "all", &tallies[k]);
    const size_t *all = tallies[FAMILY_COUNT].verdicts, count = tallies[FAMILY_COUNT].count;
    const size_t faults = all[VERDICT_DISHONEST] + all[VERDICT_WRONG] + all[VERDICT_FAILED];
    const double needless = (double)all[VERDICT_NEEDLESS] / (double)count;
    printf("\n%zu problems, %zu faults, %.2f%% needless warnings\n", count, faults, 100 * needless);
    return !faults && needless < most_needless;
}

static void run_seed(const request *wanted, uint64_t seed, tally *tallies) {
    static specimen source;
    specimen_draw(seed, &source);
    if (wanted->family && strcmp(wanted->family, family_name(source.family)) != 0)
        return;
    source.method = wanted->method ? wanted->method : source.method;
    source.rtol = wanted->rtol > 0 ? wanted->rtol : source.rtol;
    if (wanted->is_verbose)
        specimen_print(&source);
    const trial outcome = trial_run(&source, wanted->seconds, wanted->is_verbose);
    if (wanted->is_verbose)
        printf("the reference is good to %.1e\n", outcome.doubt);
    if (wanted->is_verbose || wanted->listing > 1 || outcome.verdict > VERDICT_NEEDLESS ||
        (wanted->listing && outcome.verdict == VERDICT_NEEDLESS))
        trial_print(seed, &source, &outcome);
    add_to_tally(&tallies[source.family], &outcome);
    add_to_tally(&tallies[FAMILY_COUNT], &outcome);
}

int main(int count, char **arguments) {
    request wanted = {.count = 10000, .seconds = 60};
    if (!read_arguments(count, arguments, &wanted)) {
        fputs(usage, stderr);
        return 2;
    }
    tally tallies[FAMILY_COUNT + 1] = {0};
    double *ratios = calloc(wanted.count + 1, (FAMILY_COUNT + 1) * sizeof *ratios);
    if (!ratios) {
        fputs("soak: out of memory\n", stderr);
        return 2;
    }
    for (size_t k = 0; k <= FAMILY_COUNT; k++)
        tallies[k].ratios = ratios + k * wanted.count;
    for (uint64_t k = 0; k < wanted.count; k++)
        run_seed(&wanted, wanted.first + k, tallies);
    const bool holds =
        wanted.is_verbose ? tallies[FAMILY_COUNT].verdicts[VERDICT_SOLVED] : report(tallies);
    free(ratios);
    return holds ? 0 : 1;
}
