/* The Green's function of y'' - t y as an inverse in the star-ring, and with it the solution of
 * y'' - t y = cos t that starts from rest. Prints t, G(t, -10) and y. */
#include <starode/starode.h>
#include <stdio.h>

int main(void) {
    star_error error = {0};
    star_ring *ring = star_ring_new(-10, 2, NULL, &error);
    star_kernel *time = star_kernel_formula("t", NULL, &error);
    star_kernel *cosine = star_kernel_formula("cos(t)", NULL, &error);
    star_element *second = star_element_delta(ring, 2, NULL, &error);
    star_element *potential = star_element_delta(ring, 0, time, &error);
    star_element *force = star_element_delta(ring, 0, cosine, &error);
    star_element *airy = star_element_difference(second, potential, &error);
    star_element *green = star_element_inverse(airy, &error);
    star_element *response = star_element_apply(green, force, &error);

    for (int k = 0; k <= 120 && error.status == STAR_OK; k++) {
        double t = -10 + k / 10.0, s = -10, g = 0, y = 0;
        star_element_kernel(green, 1, &t, &s, &g, &error);
        star_element_delta_coefficient(response, 0, 1, &t, &y, &error);
        printf("%g %.12f %.12f\n", t, g, y);
    }
    if (error.status != STAR_OK)
        fprintf(stderr, "%s\n", error.message);

    star_element_free(response);
    star_element_free(green);
    star_element_free(airy);
    star_element_free(force);
    star_element_free(potential);
    star_element_free(second);
    star_kernel_free(cosine);
    star_kernel_free(time);
    star_ring_free(ring);
    return error.status != STAR_OK;
}
