// Tells a kernel that its time is up or that the user wants the answer now.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <limits>
#include <utility>

namespace railcore {

enum class StopReason : std::uint8_t { kRunning, kGap, kIterationLimit, kTimeLimit, kInterrupt };

// Use it only from the thread that called the kernel.
class StopToken {
 public:
  explicit StopToken(double limit_seconds = std::numeric_limits<double>::infinity(),
                     std::function<bool()> interrupted = {})
      : limit_seconds_(limit_seconds), interrupted_(std::move(interrupted)) {}

  double elapsed_seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

  // Cheap enough to call after every step: the caller's check runs at most every 20 ms.
  bool stop_requested() {
    if (reason_ != StopReason::kRunning) return true;
    const double now = elapsed_seconds();
    if (now >= limit_seconds_) reason_ = StopReason::kTimeLimit;
    if (interrupted_ && now >= next_check_seconds_) {
      next_check_seconds_ = now + 0.02;
      if (interrupted_()) reason_ = StopReason::kInterrupt;
    }
    return reason_ != StopReason::kRunning;
  }

  void interrupt() { reason_ = StopReason::kInterrupt; }
  StopReason reason() const { return reason_; }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  double limit_seconds_;
  double next_check_seconds_ = 0;
  std::function<bool()> interrupted_;
  StopReason reason_ = StopReason::kRunning;
};

}  // namespace railcore
