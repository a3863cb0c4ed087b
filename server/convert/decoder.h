#ifndef PURSUIT_SERVER_CONVERT_DECODER_H_
#define PURSUIT_SERVER_CONVERT_DECODER_H_

#include <functional>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "core/api/problem.h"
#include "pursuit/v1/problem.pb.h"
#include "server/base/status.h"
#include "server/convert/enums.h"
#include "server/convert/loans.h"
#include "server/store/store.h"

namespace pursuit::server {

// Turns the fields of one request into the core's types, with the checks that the core cannot make.
// The first error sticks, so decode everything and then read status(). `path` is for errors.
class Decoder {
 public:
  // Is asked before each copy, with its size in bytes, and may refuse it.
  using Charge = std::function<absl::Status(Index)>;

  // Gets products from the caller, as CallerSpec::multiply does, for its operator `op`.
  using AskCaller = std::function<absl::StatusOr<Array>(const v1::CallerOperator& op,
                                                        const Array& vectors, bool adjoint)>;

  // `request` keeps alive the messages that will be decoded. Without `ask_caller`, a caller's
  // operator is refused.
  Decoder(std::shared_ptr<const void> request, ArrayStore& store, std::string tenant, Charge charge,
          AskCaller ask_caller = nullptr, const Loans* loans = nullptr)
      : request_(std::move(request)),
        store_(store),
        tenant_(std::move(tenant)),
        charge_(std::move(charge)),
        ask_caller_(std::move(ask_caller)),
        loans_(loans) {}

  // Real and complex values are not copied: the result views the request, the mapped upload or the
  // loan. An unset field gives an array that is not present.
  Array Values(const std::string& path, const v1::Array& array);

  // As Values, but a large upload goes to the config's matrix host, if it has one.
  OperatorSpec DenseMatrix(const std::string& path, const v1::DenseOperator& dense,
                           const Config& config);

  SparseSpec SparseMatrix(const std::string& path, const v1::SparseOperator& sparse);

  CallerSpec Caller(const std::string& path, const v1::CallerOperator& op);

  // A shape or a list of axes. The core checks it further.
  template <typename Number>
  std::vector<Number> Axes(const std::string& path,
                           const google::protobuf::RepeatedField<Number>& list) {
    constexpr int kLongestToQuote = 8;
    if (list.size() <= kLongestToQuote) return {list.begin(), list.end()};
    Fail(Invalid(path, " has ", list.size(), " axes, but may have at most 4"));
    return {};
  }

  // An unset field gives an empty list.
  enum class ListShape { kVector, kVectorOrEmpty, kAny };
  std::vector<Index> Indices(const std::string& path, const v1::Array& array,
                             ListShape shape = ListShape::kVector);

  template <typename Api, typename Core, int kSize>
  Core Enum(const std::string& path, const std::pair<Api, Core> (&table)[kSize], Api value) {
    if (const auto core = ToCore(table, value)) return *core;
    FailEnum(path, google::protobuf::GetEnumDescriptor<Api>());
    return table[0].second;
  }

  void Fail(const absl::Status& error) { status_.Update(error); }
  const absl::Status& status() const { return status_; }
  // The names of the uploads that were used.
  const std::vector<std::string>& uploads() const { return uploads_; }

 private:
  struct Raw {
    v1::ElementType type = v1::ELEMENT_TYPE_FLOAT64;
    Shape shape;  // Empty for an unset field.
    Bytes bytes;
    std::string id;
  };

  std::optional<Loan> FindLoan(const v1::Array& array) const;
  Raw Resolve(const std::string& path, const v1::Array& array);
  absl::StatusOr<Raw> FromRequest(const std::string& path, const v1::Array& array) const;
  absl::StatusOr<Raw> FromUpload(const std::string& path, const v1::Array& array);
  bool MayCopy(Index bytes);
  void FailEnum(const std::string& path, const google::protobuf::EnumDescriptor* type);

  const std::shared_ptr<const void> request_;
  ArrayStore& store_;
  const std::string tenant_;
  const Charge charge_;
  const AskCaller ask_caller_;
  const Loans* const loans_;
  absl::Status status_;
  std::vector<std::string> uploads_;
};

// Refuses enum values that this release does not know, and unknown fields below the top level: to
// skip a newer client's field there would be to solve another problem in silence. Gives whether the
// request names an upload.
absl::StatusOr<bool> Inspect(const google::protobuf::Message& request);

// For names and request ids.
absl::Status CheckLabel(const char* path, const std::string& text);

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_CONVERT_DECODER_H_
