// u' = i cos(t) u on [0, 2], through std::complex. Fails unless u ends at exp(i sin 2).
#include <complex>
#include <memory>
#include <starode/starode.h>

// The library has an internal function of this name, which must not clash with it.
extern "C" int allocate() {
    return 0;
}

template <class Handle> static auto own(Handle *handle, void (*release)(Handle *)) {
    return std::unique_ptr<Handle, decltype(release)>(handle, release);
}

int main() {
    star_error error{};
    const auto one = own(star_matrix_diagonal(1, STAR_REAL, nullptr, &error), star_matrix_free);
    const auto rate = own(star_function_formula("i*cos(t)", nullptr, &error), star_function_free);
    const auto problem =
        own(star_problem_new(STAR_EQUATION_LINEAR, 0, 2, one.get(), &error), star_problem_free);
    star_problem_add_term(problem.get(), one.get(), rate.get(), &error);
    star_result *solved = nullptr;
    if (star_solve(problem.get(), nullptr, &solved, &error) != STAR_OK)
        return 1;
    const auto result = own(solved, star_result_free);
    const auto *rows = reinterpret_cast<const std::complex<double> *>(star_result_rows(solved));
    const auto last = rows[star_result_count(solved) - 1];
    return std::abs(last - std::polar(1.0, std::sin(2.0))) < 1e-10 ? allocate() : 2;
}
