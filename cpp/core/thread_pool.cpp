#include "core/thread_pool.hpp"

#include <chrono>
#include <utility>

#include "core/require.hpp"

namespace railcore {
namespace {

// Steps follow each other within microseconds, and waking a sleeping thread takes longer than that.
void await_change(const std::atomic<std::uint32_t>& value, std::uint32_t old) {
  const auto give_up = std::chrono::steady_clock::now() + std::chrono::milliseconds(1);
  while (value.load() == old && std::chrono::steady_clock::now() < give_up) {
    std::this_thread::yield();
  }
  value.wait(old);
}

}  // namespace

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
  step_.notify_all();
  for (std::thread& thread : threads_) thread.join();
}

void ThreadPool::run(int count, const Task& task) {
  task_ = &task;
  count_ = count;
  next_ = 0;
  if (count > 1 && !threads_.empty()) {
    busy_ = static_cast<std::uint32_t>(threads_.size());
    ++step_;
    step_.notify_all();
  }
  take_tasks(0);
  for (auto busy = busy_.load(); busy != 0; busy = busy_.load()) await_change(busy_, busy);
  if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
}

void ThreadPool::serve(int worker) {
  for (std::uint32_t done = 0;; ++done) {
    await_change(step_, done);
    if (task_ == nullptr) return;
    take_tasks(worker);
    --busy_;
    busy_.notify_one();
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
