#include "server/library/library.h"

#include <future>
#include <map>
#include <memory>
#include <mutex>
#include <new>
#include <set>
#include <string>

#include "server/jobs/guarded.h"
#include "server/library/direct_call.h"
#include "server/rpc/methods.h"
#include "server/rpc/service.h"

namespace server = pursuit::server;

struct PursuitService {
  std::unique_ptr<server::Service> service;
  std::mutex mutex;
  std::set<std::shared_ptr<server::DirectCall>> calls;
};

struct PursuitCall {
  template <typename Step>
  void Do(const Step& step) {
    const absl::Status status = server::Guarded([&] {
      step();
      return absl::OkStatus();
    });
    if (!status.ok()) call->Fail(status);
  }

  PursuitService& host;
  server::Service& service;
  std::shared_ptr<server::DirectCall> call = std::make_shared<server::DirectCall>();
  // Each is ready once the last copy of its loan's owner has gone.
  std::map<std::string, std::future<void>> loans;
  std::string text;
};

PursuitService* PursuitOpen() try {
  auto service = server::Service::Open(server::EmbeddedConfig());
  return service.ok() ? new PursuitService{*std::move(service)} : nullptr;
} catch (const std::exception&) {
  return nullptr;
}

PursuitCall* PursuitNewCall(PursuitService* service) try {
  auto made = std::make_unique<PursuitCall>(PursuitCall{*service, *service->service});
  std::lock_guard lock(service->mutex);
  service->calls.insert(made->call);
  return made.release();
} catch (const std::bad_alloc&) {
  return nullptr;
}

void PursuitStop(PursuitService* service) {
  {
    // Work may be waiting for a product that its caller will never send.
    std::lock_guard lock(service->mutex);
    for (const auto& call : service->calls) call->Close();
  }
  service->service->scheduler().Shutdown();
}

void PursuitLend(PursuitCall* call, const char* name, int type, int entry_bytes, int axes,
                 const std::int64_t* shape, const char* entries) {
  call->Do([&] {
    std::size_t bytes = entry_bytes;
    for (int axis = 0; axis < axes; ++axis) bytes *= shape[axis];
    const auto returned = std::make_shared<std::promise<void>>();
    call->loans.emplace(name, returned->get_future());
    const std::shared_ptr<const void> owner(entries,
                                            [returned](const void*) { returned->set_value(); });
    call->service.loans().Add(name, {static_cast<pursuit::v1::ElementType>(type),
                                     {shape, shape + axes},
                                     {{entries, bytes}, owner},
                                     entry_bytes == sizeof(std::int32_t)});
  });
}

void PursuitBegin(PursuitCall* call, int method, const char* request, std::int64_t size) {
  call->Do([&] {
    server::Arrival arrival{.method = &server::ServiceMethods().at(method)};
    if (arrival.method->descriptor->client_streaming()) {
      call->call->Write({request, request + size});
    } else {
      arrival.request = server::PayloadOf({request, request + size});
    }
    call->service.Serve(call->call, std::move(arrival));
  });
}

void PursuitWrite(PursuitCall* call, const char* request, std::int64_t size) {
  call->Do([&] { call->call->Write({request, request + size}); });
}

int PursuitRead(PursuitCall* call, double seconds, const char** bytes, std::int64_t* size) {
  int outcome = kPursuitTimeout;
  const absl::Status status = server::Guarded([&] {
    if (!call->call->Wait(seconds)) return absl::OkStatus();
    std::optional<std::string> response = call->call->TakeResponse();
    outcome = response ? kPursuitResponse : 0;
    call->text = std::move(response).value_or("");
    return outcome == 0 ? call->call->status() : absl::OkStatus();
  });
  if (!status.ok()) {
    outcome = static_cast<int>(status.code());
    call->text = std::string(status.message());
  }
  *bytes = call->text.data();
  *size = std::ssize(call->text);
  return outcome;
}

void PursuitClose(PursuitCall* call) {
  {
    std::lock_guard lock(call->host.mutex);
    call->host.calls.erase(call->call);
  }
  call->call->Close();
  for (const auto& [name, returned] : call->loans) call->service.loans().Remove(name);
  for (const auto& [name, returned] : call->loans) returned.wait();
  delete call;
}
