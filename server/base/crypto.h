#ifndef PURSUIT_SERVER_BASE_CRYPTO_H_
#define PURSUIT_SERVER_BASE_CRYPTO_H_

#include <memory>
#include <string>
#include <string_view>

struct evp_md_ctx_st;

namespace pursuit::server {

class Sha256 {
 public:
  Sha256();
  void Add(std::string_view bytes);
  // The digest in lower-case hex. Call it once.
  std::string Finish();

 private:
  std::unique_ptr<evp_md_ctx_st, void (*)(evp_md_ctx_st*)> state_;
};

std::string Sha256Hex(std::string_view bytes);

// For texts of one length, takes a time that does not depend on their contents.
bool EqualInConstantTime(std::string_view a, std::string_view b);

// 96 random bits in hex.
std::string RandomId();
// Whether RandomId could have given this.
bool IsId(std::string_view text);

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_BASE_CRYPTO_H_
