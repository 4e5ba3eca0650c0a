// A fixed team of threads for many short parallel steps.
#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace railcore {

class ThreadPool {
 public:
  // Called with the task's number and the number of the worker that runs it. Which worker gets a
  // task varies from run to run, so a worker's number may select scratch space but never a result.
  using Task = std::function<void(int task, int worker)>;

  // The calling thread counts as worker 0.
  explicit ThreadPool(int workers);
  ~ThreadPool();
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;

  int size() const { return static_cast<int>(threads_.size()) + 1; }

  // Starts tasks 0 to count - 1 in order, waits for all, and rethrows the first exception.
  void run(int count, const Task& task);

 private:
  void serve(int worker);
  void take_tasks(int worker);
  void dismiss();
  template <class Condition>
  void await(Condition holds);
  void wake_sleepers();

  const Task* task_ = nullptr;
  int count_ = 0;
  std::atomic<int> next_{0};
  std::atomic<std::uint32_t> step_{0};
  std::atomic<std::uint32_t> busy_{0};
  std::atomic<int> sleepers_{0};
  std::mutex sleep_mutex_;
  std::condition_variable changed_;
  std::mutex failure_mutex_;
  std::exception_ptr failure_;
  std::vector<std::thread> threads_;
};

}  // namespace railcore
