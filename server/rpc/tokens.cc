#include "server/rpc/tokens.h"

#include <algorithm>
#include <fstream>
#include <sstream>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "server/base/crypto.h"
#include "server/base/status.h"

namespace pursuit::server {

absl::Status Tokens::Load(const std::string& path) {
  std::ifstream file(path);
  if (!file) return Invalid("cannot read the token file ", path);
  std::vector<Entry> entries;
  std::ostringstream contents;
  contents << file.rdbuf();
  int number = 0;
  for (const absl::string_view line : absl::StrSplit(
           absl::StrReplaceAll(contents.str(), {{"\r\n", "\n"}}), absl::ByAnyChar("\r\n"))) {
    ++number;
    const absl::string_view text = absl::StripPrefix(line, "\xef\xbb\xbf");
    const std::vector<std::string> words =
        absl::StrSplit(text, absl::ByAnyChar(" \t"), absl::SkipEmpty());
    if (words.empty() || words[0].starts_with('#')) continue;
    const auto fault = [&](const char* cause) { return Invalid(path, ", line ", number, cause); };
    // With a comment after a lone token, the comment would become the token.
    if (words.size() > 2 || words.back().starts_with('#')) {
      return fault(": write TENANT TOKEN or a token alone, with comments on lines of their own");
    }
    for (const std::string& word : words) {
      if (!std::ranges::all_of(word, absl::ascii_isgraph)) {
        return fault(": tenants and tokens must be printable ASCII, in a file saved as UTF-8");
      }
    }
    Entry entry{Sha256Hex(words.back()), words[0]};
    if (words.size() == 1) entry.tenant = "token-" + Sha256Hex("tenant:" + words[0]).substr(0, 24);
    if (std::ranges::count(entries, entry.digest, &Entry::digest) > 0) {
      return fault(": this token is on an earlier line too");
    }
    entries.push_back(std::move(entry));
  }
  if (entries.empty()) return Invalid(path, " has no tokens: write a line TENANT TOKEN for each");
  std::lock_guard lock(mutex_);
  entries_ = std::move(entries);
  return absl::OkStatus();
}

absl::StatusOr<std::string> Tokens::Authenticate(std::string_view authorization) const {
  std::lock_guard lock(mutex_);
  if (entries_.empty()) return "";
  const absl::string_view scheme = "bearer ";
  if (!absl::StartsWithIgnoreCase({authorization.data(), authorization.size()}, scheme)) {
    return absl::UnauthenticatedError(
        "this server needs a token: send the metadata \"authorization: Bearer TOKEN\"");
  }
  // Digests have one length, and every entry is compared, so the time tells nothing of any token.
  const std::string digest = Sha256Hex(authorization.substr(scheme.size()));
  const Entry* match = nullptr;
  for (const Entry& entry : entries_) {
    if (EqualInConstantTime(entry.digest, digest)) match = &entry;
  }
  if (match == nullptr) return absl::UnauthenticatedError("the token is not one of this server's");
  return match->tenant;
}

}  // namespace pursuit::server
