// A sum of doubles that keeps what each addition rounds away (Knuth's two-sum). Unlike long double,
// it gives the same bits on every platform.
#pragma once

namespace railcore::equilibrium {

class CompensatedSum {
 public:
  void add(double term) {
    const double sum = sum_ + term;
    const double taken = sum - sum_;
    lost_ += (sum_ - (sum - taken)) + (term - taken);
    sum_ = sum;
  }

  double value() const { return sum_ + lost_; }

 private:
  double sum_ = 0;
  double lost_ = 0;
};

}  // namespace railcore::equilibrium
