#include <algorithm>

#include "core/solve.h"
#include "server/rpc/handlers.h"

namespace pursuit::server {

absl::Status HandleGetServerInfo(Exchange& exchange, const v1::GetServerInfoRequest& /*request*/) {
  const Config& config = exchange.service.config();
  v1::GetServerInfoResponse info;
  info.set_version(PURSUIT_VERSION);
  const KernelInfo kernels = Kernels();
  info.set_instruction_set(kernels.instruction_set);
  info.set_blas(kernels.blas);
  for (const MethodInfo& method : Methods()) {
    v1::MethodInfo& entry = *info.add_methods();
    entry.set_name(method.name);
    entry.set_summary(method.summary);
    for (const ModelKind model : method.models) entry.add_models(ToApi(kModelKinds, model));
    for (const std::string& feature : method.features) entry.add_features(feature);
  }
  v1::Limits& limits = *info.mutable_limits();
  limits.set_max_entries(config.max_entries);
  limits.set_max_memory_bytes(config.max_memory_bytes);
  limits.set_max_message_bytes(config.max_message_bytes);
  limits.set_max_queued_solves(config.max_queued_solves);
  limits.set_max_queued_jobs(config.max_queued_jobs);
  limits.set_max_stored_bytes(config.max_stored_bytes);
  limits.set_max_streams(config.max_streams);
  limits.set_max_solve_seconds(config.max_solve_seconds);
  limits.set_max_attempts(config.max_attempts);
  limits.set_job_ttl_seconds(config.job_ttl_seconds);
  limits.set_array_ttl_seconds(config.array_ttl_seconds);
  limits.set_max_cache_bytes(config.max_cache_bytes);
  limits.set_stall_seconds(config.stall_seconds);
  limits.set_max_product_seconds(config.max_product_seconds);
  const auto share = [](Index own, Index all) { return own > 0 ? std::min(own, all) : all; };
  limits.set_max_tenant_jobs(share(config.max_tenant_jobs, config.max_queued_jobs));
  limits.set_max_tenant_stored_bytes(
      share(config.max_tenant_stored_bytes, config.max_stored_bytes));
  limits.set_max_tenant_streams(share(config.max_tenant_streams, config.max_streams));
  limits.set_turn_seconds(config.turn_seconds);
  info.set_workers(config.embedded ? AvailableCores() : config.workers);
  info.set_durable(exchange.service.store().durable());
  info.set_tenant(exchange.tenant);
  return exchange.Answer(std::move(info));
}

}  // namespace pursuit::server
