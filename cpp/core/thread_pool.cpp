#include "core/thread_pool.hpp"

#include <chrono>
#include <utility>

#include "core/require.hpp"

namespace railcore {

// Steps follow each other within microseconds, and waking a sleeping thread takes longer than that.
// std::atomic::wait would be shorter, but a build by mingw-w64 hangs with it.
template <class Condition>
void ThreadPool::await(Condition holds) {
  const auto give_up = std::chrono::steady_clock::now() + std::chrono::milliseconds(1);
  while (std::chrono::steady_clock::now() < give_up) {
    if (holds()) return;
    std::this_thread::yield();
  }
  std::unique_lock lock(sleep_mutex_);
  ++sleepers_;
  changed_.wait(lock, holds);
  --sleepers_;
}

// A thread that is not yet counted as a sleeper will still see the change for itself.
void ThreadPool::wake_sleepers() {
  if (sleepers_ == 0) return;
  const std::scoped_lock lock(sleep_mutex_);
  changed_.notify_all();
}

ThreadPool::ThreadPool(int workers) {
  require(workers >= 1, "threads must be at least 1");
  try {
    for (int worker = 1; worker < workers; ++worker) {
      threads_.emplace_back([this, worker] { serve(worker); });
    }
  } catch (...) {
    dismiss();
    throw;
  }
}

ThreadPool::~ThreadPool() { dismiss(); }

void ThreadPool::dismiss() {
  task_ = nullptr;
  ++step_;
  wake_sleepers();
  for (std::thread& thread : threads_) thread.join();
}

void ThreadPool::run(int count, const Task& task) {
  task_ = &task;
  count_ = count;
  next_ = 0;
  if (count > 1 && !threads_.empty()) {
    busy_ = static_cast<std::uint32_t>(threads_.size());
    ++step_;
    wake_sleepers();
  }
  take_tasks(0);
  if (busy_ != 0) await([this] { return busy_ == 0; });
  if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
}

void ThreadPool::serve(int worker) {
  for (std::uint32_t done = 0;; ++done) {
    await([this, done] { return step_ != done; });
    if (task_ == nullptr) return;
    take_tasks(worker);
    if (--busy_ == 0) wake_sleepers();
  }
}

void ThreadPool::take_tasks(int worker) {
  try {
    for (int task = next_++; task < count_; task = next_++) (*task_)(task, worker);
  } catch (...) {
    next_ = count_;
    const std::scoped_lock lock(failure_mutex_);
    if (!failure_) failure_ = std::current_exception();
  }
}

}  // namespace railcore
