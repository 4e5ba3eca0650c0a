// Functions whose last bit differs between C libraries, made of operations that IEEE 754 fixes.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numbers>

namespace railcore::portable {

// ln 2 in two parts. The first ends in zeros, so that its product with an exponent is exact.
inline constexpr double kLn2High = 0x1.62e42feep-1;  // NOLINT(modernize-use-std-numbers)
inline constexpr double kLn2Low = 0x1.a39ef35793c76p-33;

// Within a few units of the last place, as is log.
inline double exp(double x) {
  if (std::isnan(x)) return x;
  constexpr auto kSeries = [] {
    std::array<double, 14> terms{};
    terms.back() = 1;
    for (int n = 1; n < 14; ++n) terms[13 - n] = terms[14 - n] / n;
    return terms;
  }();
  x = std::clamp(x, -800.0, 800.0);  // beyond these the result is 0 or infinite in any case
  const int twos = static_cast<int>((x * std::numbers::log2e) + std::copysign(0.5, x));
  const double rest = (x - (twos * kLn2High)) - (twos * kLn2Low);
  double sum = 0;
  for (const double term : kSeries) sum = (sum * rest) + term;
  return std::ldexp(sum, twos);
}

// `x` must not be negative.
inline double log(double x) {
  if (x == 0) return -std::numeric_limits<double>::infinity();
  if (!std::isfinite(x)) return x;
  constexpr auto kSeries = [] {
    std::array<double, 11> terms{};
    for (int n = 0; n < 11; ++n) terms[10 - n] = 2.0 / ((2 * n) + 1);
    return terms;
  }();
  int twos = 0;
  double rest = std::frexp(x, &twos);
  if (rest < std::numbers::sqrt2 / 2) {
    rest *= 2;
    --twos;
  }
  const double ratio = (rest - 1) / (rest + 1);  // ln(rest) is 2 atanh(ratio)
  double sum = 0;
  for (const double term : kSeries) sum = (sum * (ratio * ratio)) + term;
  return (twos * kLn2High) + ((sum * ratio) + (twos * kLn2Low));
}

// `base` must not be negative. The error grows with the logarithm of the result.
inline double pow(double base, double power) {
  if (power >= 0 && power <= 8 && power == static_cast<int>(power)) {
    double product = 1;
    for (int left = static_cast<int>(power); left > 0; --left) product *= base;
    return product;
  }
  return exp(power * log(base));
}

}  // namespace railcore::portable
