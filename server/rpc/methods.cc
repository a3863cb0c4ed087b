#include "server/rpc/methods.h"

#include <map>
#include <string>

#include "server/rpc/handlers.h"

namespace pursuit::server {
namespace {

template <typename Request>
Method Handler(absl::Status (*handle)(Exchange&, const Request&),
               Blocking blocking = Blocking::kOnlyForArrays) {
  return {.handle =
              [handle](Exchange& exchange) {
                return handle(exchange, dynamic_cast<const Request&>(*exchange.request));
              },
          .blocking = blocking};
}

std::map<std::string, Method> Handlers() {
  return {
      {"Solve", Handler(HandleSolve)},
      {"SolvePath", Handler(HandleSolvePath)},
      {"StopSolve", Handler(HandleStopSolve)},
      {"Apply", Handler(HandleApply)},
      {"RunWithCaller", {.handle = HandleRunWithCaller}},
      {"EstimateCoils", Handler(HandleEstimateCoils)},
      {"Classify", Handler(HandleClassify)},
      {"Align", Handler(HandleAlign)},
      {"UploadArray", {.handle = HandleUploadArray}},
      {"GetArray", Handler(HandleGetArray, Blocking::kOnStore)},
      {"DownloadArray", Handler(HandleDownloadArray, Blocking::kOnArray)},
      {"DeleteArray", Handler(HandleDeleteArray, Blocking::kOnStore)},
      {"SubmitJob", Handler(HandleSubmitJob, Blocking::kOnStore)},
      {"GetJob", Handler(HandleGetJob, Blocking::kOnStore)},
      {"ListJobs", Handler(HandleListJobs, Blocking::kOnStore)},
      {"WatchJob", Handler(HandleWatchJob)},
      {"CancelJob", Handler(HandleCancelJob, Blocking::kOnStore)},
      {"DeleteJob", Handler(HandleDeleteJob, Blocking::kOnStore)},
      {"GetServerInfo", Handler(HandleGetServerInfo)},
  };
}

}  // namespace

const std::vector<Method>& ServiceMethods() {
  static const auto& methods = *new std::vector<Method>([] {
    // Nothing else refers to the file that defines the service, so the linker would drop it.
    [[maybe_unused]] const void* volatile kept = &descriptor_table_pursuit_2fv1_2fservice_2eproto;
    const auto* service = google::protobuf::DescriptorPool::generated_pool()->FindServiceByName(
        "pursuit.v1.PursuitService");
    auto* factory = google::protobuf::MessageFactory::generated_factory();
    const std::map<std::string, Method> handlers = Handlers();
    std::vector<Method> all;
    for (int i = 0; i < service->method_count(); ++i) {
      Method& method = all.emplace_back(handlers.at(service->method(i)->name()));
      method.descriptor = service->method(i);
      method.request = factory->GetPrototype(method.descriptor->input_type());
      method.response = factory->GetPrototype(method.descriptor->output_type());
    }
    return all;
  }());
  return methods;
}

}  // namespace pursuit::server
