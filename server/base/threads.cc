#include "server/base/threads.h"

#include <utility>

namespace pursuit::server {

void ThreadPool::Join() {
  {
    std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  wake_.notify_all();
  for (std::thread& thread : threads_) thread.join();
  std::lock_guard lock(mutex_);
  threads_.clear();
}

void ThreadPool::Post(std::function<void()> work) {
  std::unique_lock lock(mutex_);
  queue_.push_back(std::move(work));
  if (!stopping_ && std::ssize(queue_) > idle_ && std::ssize(threads_) < max_threads_) {
    threads_.emplace_back([this] { Serve(); });
  }
  lock.unlock();
  wake_.notify_one();
}

void ThreadPool::Serve() {
  std::unique_lock lock(mutex_);
  while (true) {
    ++idle_;
    wake_.wait(lock, [this] { return stopping_ || !queue_.empty(); });
    --idle_;
    if (queue_.empty()) return;
    std::function<void()> work = std::move(queue_.front());
    queue_.pop_front();
    lock.unlock();
    work();
    work = nullptr;
    lock.lock();
  }
}

Ticker::Ticker(double period_seconds, std::function<void()> tick)
    : thread_([this, period_seconds, tick = std::move(tick)] {
        std::unique_lock lock(mutex_);
        while (true) {
          wake_.wait_for(lock, std::chrono::duration<double>(period_seconds),
                         [this] { return woken_ || stopping_; });
          if (stopping_) return;
          woken_ = false;
          lock.unlock();
          tick();
          lock.lock();
        }
      }) {}

Ticker::~Ticker() {
  {
    std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  wake_.notify_one();
  thread_.join();
}

void Ticker::Wake() {
  std::lock_guard lock(mutex_);
  woken_ = true;
  wake_.notify_one();
}

}  // namespace pursuit::server
