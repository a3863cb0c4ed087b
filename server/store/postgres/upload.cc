#include <utility>

#include "server/base/crypto.h"
#include "server/store/array_name.h"
#include "server/store/postgres/blobs.h"
#include "server/store/postgres/parts.h"

namespace pursuit::server::postgres {
namespace {

// An upload that has written nothing for this long is taken to have gone with its replica.
constexpr double kHoldSeconds = 3600;

// Each upload is the one writer of a blob, so that any number may send one array at once, through
// any replicas. The array's row goes to whichever has come furthest.
class BlobUpload final : public Upload {
 public:
  BlobUpload(const Config& config, Pool& pool, std::string tenant, v1::ArrayInfo array)
      : config_(config), pool_(pool), tenant_(std::move(tenant)), array_(std::move(array)) {
    hash_.Add(NameLine(array_));
  }

  // If this fails, the hold runs out.
  ~BlobUpload() override {
    if (blob_.empty()) return;
    pool_.Run([&](Session& session) { return Release(session); }).IgnoreError();
  }

  absl::Status Begin(Index offset) {
    PURSUIT_TRY_ASSIGN(const std::string part,
                       pool_.Run([&](Session& session) { return TakeBlob(session, offset); }));
    const bool goes_on = part == blob_;
    const absl::Status read = ReadBlob(pool_, part, offset, [&](std::string_view bytes) {
      if (!goes_on) return Append(bytes);
      hash_.Add(bytes);
      return absl::OkStatus();
    });
    if (goes_on) written_ = kept_ = offset;
    return absl::IsNotFound(read) ? UploadOvertaken() : read;
  }

  absl::Status Append(std::string_view bytes) override {
    hash_.Add(bytes);
    while (!bytes.empty()) {
      if (std::ssize(chunk_) == kChunkBytes) {
        PURSUIT_TRY(Flush());
        if (!array_.name().empty() && written_ - kept_ >= kKeepEveryBytes) {
          PURSUIT_TRY(Keep(false).status());
        }
      }
      const std::string_view part = bytes.substr(0, kChunkBytes - chunk_.size());
      chunk_ += part;
      bytes.remove_prefix(part.size());
    }
    return absl::OkStatus();
  }

  absl::StatusOr<v1::ArrayInfo> End() override {
    const Index received = written_ + std::ssize(chunk_);
    if (received == array_.size_bytes()) {
      PURSUIT_TRY(CheckHash());
    } else if (array_.name().empty()) {
      return UploadEndedEarly(received, array_);
    }
    PURSUIT_TRY(Flush());
    PURSUIT_TRY_ASSIGN(v1::ArrayInfo stored, Keep(true));
    blob_.clear();
    return stored;
  }

 private:
  // Takes over the stored part's blob if nobody is writing it and all of it is wanted, and
  // otherwise makes one. Gives the stored part's.
  absl::StatusOr<std::string> TakeBlob(Session& session, Index offset) {
    const absl::StatusOr<ArrayRow> part = FindArray(session, config_, tenant_, array_.name());
    PURSUIT_TRY(CheckResume(part, array_, offset));
    const Held used = ReadHoldings(session, tenant_).stored_bytes;
    const Index size = array_.size_bytes();
    if (offset > 0 && !part->info.complete()) {
      PURSUIT_TRY(CheckRoom(tenant_, used, size - offset, config_));
      if (session.Int("UPDATE blobs SET writer = $2, size = $3, "
                      "held_until = now() + $4 * interval '1 s' "
                      "WHERE id = $1 AND (writer IS NULL AND size = $5 OR writer = $2) RETURNING 1",
                      part->blob, writer_, size, kHoldSeconds, offset) != 0) {
        return blob_ = part->blob;
      }
    }
    PURSUIT_TRY(CheckRoom(tenant_, used, size, config_));
    blob_ = writer_;
    session.Query(
        "INSERT INTO blobs VALUES ($1, $2, $1, now() + $3 * interval '1 s', $4) "
        "ON CONFLICT DO NOTHING",
        blob_, size, kHoldSeconds, tenant_);
    return part.ok() ? part->blob : "";
  }

  absl::Status Flush() {
    if (chunk_.empty()) return absl::OkStatus();
    PURSUIT_TRY(pool_.Run([&](Session& session) {
      const Index held = session.Int(
          "WITH held AS (UPDATE blobs SET held_until = now() + $3 * interval '1 s' "
          "WHERE id = $1 AND writer = $2 RETURNING id), "
          "added AS (INSERT INTO chunks SELECT id, $4, $5 FROM held ON CONFLICT DO NOTHING) "
          "SELECT count(*) FROM held",
          blob_, writer_, kHoldSeconds, written_, Bytea{chunk_});
      return held != 0 ? absl::OkStatus() : UploadOvertaken();
    }));
    written_ += std::ssize(chunk_);
    chunk_.clear();
    return absl::OkStatus();
  }

  absl::Status CheckHash() {
    const std::string hash = hash_.Finish();
    if (array_.name().empty()) array_.set_name(hash);
    if (hash == array_.name()) return absl::OkStatus();
    // The fault may lie in the part that was there before, so that goes too.
    return pool_.Run([&](Session& session) {
      session.Query("DELETE FROM arrays WHERE tenant = $1 AND name = $2 AND received < size",
                    tenant_, array_.name());
      return WrongHash(array_.name(), hash);
    });
  }

  absl::StatusOr<v1::ArrayInfo> Keep(bool last) {
    array_.set_received_bytes(written_);
    kept_ = written_;
    return pool_.Transact([&](Session& session) -> absl::StatusOr<v1::ArrayInfo> {
      // A failover to a standby that lagged can lose chunks that were acknowledged.
      if (OfferBlob(session, tenant_, array_, blob_) &&
          session.Int("SELECT $3 = (SELECT coalesce(sum(length(data)), 0) FROM chunks "
                      "WHERE blob = $1) FROM blobs WHERE id = $1 AND writer = $2 FOR UPDATE",
                      blob_, writer_, written_) == 0) {
        return UploadOvertaken();
      }
      if (last) PURSUIT_TRY(Release(session));
      PURSUIT_TRY_ASSIGN(ArrayRow row, FindArray(session, config_, tenant_, array_.name()));
      return row.info;
    });
  }

  absl::Status Release(Session& session) const {
    session.Query("SELECT release_blob($1, $2)", blob_, writer_);
    return session.status();
  }

  const Config& config_;
  Pool& pool_;
  const std::string tenant_;
  const std::string writer_ = RandomId();
  v1::ArrayInfo array_;
  std::string blob_;  // Empty unless this may be its writer.
  Sha256 hash_;
  std::string chunk_;  // What follows the bytes written.
  Index written_ = 0;
  Index kept_ = 0;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Upload>> BeginUpload(const Config& config, Pool& pool,
                                                    const std::string& tenant,
                                                    const v1::ArrayInfo& array, Index offset) {
  auto upload = std::make_unique<BlobUpload>(config, pool, tenant, array);
  PURSUIT_TRY(upload->Begin(offset));
  return upload;
}

}  // namespace pursuit::server::postgres
