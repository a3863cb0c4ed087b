#ifndef PURSUIT_SERVER_STORE_POSTGRES_NOTIFIER_H_
#define PURSUIT_SERVER_STORE_POSTGRES_NOTIFIER_H_

#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include "server/store/files.h"
#include "server/store/postgres/session.h"
#include "server/store/store.h"

namespace pursuit::server::postgres {

// Carries notices between replicas by LISTEN and NOTIFY, on a connection and a thread of its own.
//
// A transaction that notifies holds a lock on the whole database until its commit is on disk. So
// notices are sent after the changes that they tell of, in batches that wait for no disk.
class Notifier {
 public:
  explicit Notifier(const Config& config);
  // Sends what is still unsent.
  ~Notifier();

  // As in Store.
  void Tell(const Notice& notice);
  void Listen(const std::function<void(const Notice&)>& hear);

 private:
  void Connect();
  void Serve();
  void Send(const std::vector<std::string>& words);
  void Receive();

  const Config config_;
  const File alarm_;  // An eventfd, which ends the thread's wait.
  std::unique_ptr<Session> session_;

  std::mutex mutex_;
  std::vector<std::string> unsent_;
  bool stopping_ = false;

  std::mutex hearing_;
  std::function<void(const Notice&)> hear_;

  std::thread thread_;
};

}  // namespace pursuit::server::postgres

#endif  // PURSUIT_SERVER_STORE_POSTGRES_NOTIFIER_H_
