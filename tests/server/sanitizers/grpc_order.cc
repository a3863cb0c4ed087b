// What ThreadSanitizer must be told about libraries that are not instrumented. It is linked into
// the servers of that build only.
//
// gRPC orders the start of an operation before its completion, with atomics and locks that TSan
// cannot see. These functions stand in front of gRPC's own and declare that one order, by the
// operation's tag. Nothing else that happens inside gRPC orders our threads.

#include <dlfcn.h>
#include <grpc/grpc.h>
#include <sanitizer/tsan_interface.h>

namespace {

template <typename Function>
Function* Original(Function& /*ours*/, const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

grpc_event Completed(grpc_event event) {
  if (event.type == GRPC_OP_COMPLETE) __tsan_acquire(event.tag);
  return event;
}

}  // namespace

grpc_call_error grpc_call_start_batch(grpc_call* call, const grpc_op* ops, size_t nops, void* tag,
                                      void* reserved) {
  static const auto kOriginal = Original(grpc_call_start_batch, __func__);
  if (tag != nullptr) __tsan_release(tag);
  return kOriginal(call, ops, nops, tag, reserved);
}

grpc_call_error grpc_server_request_registered_call(grpc_server* server, void* registered_method,
                                                    grpc_call** call, gpr_timespec* deadline,
                                                    grpc_metadata_array* request_metadata,
                                                    grpc_byte_buffer** optional_payload,
                                                    grpc_completion_queue* cq_bound_to_call,
                                                    grpc_completion_queue* cq_for_notification,
                                                    void* tag_new) {
  static const auto kOriginal = Original(grpc_server_request_registered_call, __func__);
  __tsan_release(tag_new);
  return kOriginal(server, registered_method, call, deadline, request_metadata, optional_payload,
                   cq_bound_to_call, cq_for_notification, tag_new);
}

grpc_event grpc_completion_queue_next(grpc_completion_queue* cq, gpr_timespec deadline,
                                      void* reserved) {
  static const auto kOriginal = Original(grpc_completion_queue_next, __func__);
  return Completed(kOriginal(cq, deadline, reserved));
}
