/* What the checks of the paper share. The program keeps every handle until it ends. */
#ifndef PAPER_CLAIMS_H
#define PAPER_CLAIMS_H

#include <complex.h>
#include <math.h>
#include <starode/starode.h>
#include <stdio.h>

extern star_ring *ring; /* on [0,1] */
extern star_error error;

/* Prints one line, and makes the program fail unless low <= value <= high. */
void claim(const char *text, double value, double low, double high);

/* Closes the last data file and opens NAME.dat, which figures.gp draws. */
FILE *figure(const char *name);
void write_matrix(FILE *file, size_t size, const double *values);

star_element *element(star_element *f);
star_coefficients *matrix(star_coefficients *f);
star_element *theta(const char *formula);
star_coefficients *theta_matrix(const char *formula);
/* The leading blocks of a real matrix. */
const double *leading(const star_coefficients *f, size_t size);

void check_bandwidth(void);
void check_decay(void);
void check_delta(void);
void check_inverse(void);
void check_picard(void);
void check_diagonal(void);
void check_convergence(void);
void check_truncation(void);

#endif
