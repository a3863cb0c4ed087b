#include "client/formats/xml.h"

#include <expat.h>

#include <exception>
#include <memory>

namespace pursuit::formats {
namespace {

// Far beyond what a workbook needs, whose cells hold at most 32767 characters.
constexpr Index kMaxBytesBetweenTags = 1 << 22;
constexpr int kMaxDepth = 64;

std::string_view WithoutPrefix(std::string_view name) { return name.substr(name.rfind(':') + 1); }

struct Walk {
  // Runs a handler. Expat cannot be unwound, so what the handler throws waits in `fault`.
  template <class Action>
  static void Run(void* data, Action action) {
    Walk& walk = *static_cast<Walk*>(data);
    if (walk.fault) return;
    try {
      action(walk);
    } catch (...) {
      walk.fault = std::current_exception();
      XML_StopParser(walk.parser, XML_FALSE);
    }
  }

  void PassTag() {
    text.clear();
    bytes_since_tag = 0;
  }

  XML_Parser parser;
  const XmlHandlers& handlers;
  std::string text;
  Index bytes_since_tag = 0;
  int depth = 0;
  std::exception_ptr fault;
};

void OnOpen(void* data, const char* name, const char** attributes) {
  Walk::Run(data, [&](Walk& walk) {
    if (++walk.depth > kMaxDepth) Fail("its XML nests deeper than the limit of ", kMaxDepth);
    if (walk.handlers.open) walk.handlers.open({WithoutPrefix(name), attributes});
    walk.PassTag();
  });
}

void OnClose(void* data, const char* name) {
  Walk::Run(data, [&](Walk& walk) {
    --walk.depth;
    if (walk.handlers.close) walk.handlers.close(WithoutPrefix(name), walk.text);
    walk.PassTag();
  });
}

void OnText(void* data, const char* text, int length) {
  Walk::Run(data, [&](Walk& walk) { walk.text.append(text, length); });
}

void OnDocumentType(void* data, const char*, const char*, const char*, int) {
  Walk::Run(data,
            [](Walk&) { Fail("its XML has a document type, which a workbook may not have"); });
}

}  // namespace

std::string_view XmlElement::Attribute(std::string_view wanted) const {
  for (const char** pair = attributes; *pair != nullptr; pair += 2) {
    if (WithoutPrefix(pair[0]) == wanted && !std::string_view(pair[0]).starts_with("xmlns")) {
      return pair[1];
    }
  }
  return "";
}

void ParseXml(Zip::Member& member, const XmlHandlers& handlers) {
  const std::unique_ptr<XML_ParserStruct, decltype(&XML_ParserFree)> parser(
      XML_ParserCreate(nullptr), XML_ParserFree);
  if (!parser) throw std::bad_alloc();
  Walk walk{parser.get(), handlers};
  XML_SetUserData(parser.get(), &walk);
  XML_SetElementHandler(parser.get(), OnOpen, OnClose);
  XML_SetCharacterDataHandler(parser.get(), OnText);
  XML_SetStartDoctypeDeclHandler(parser.get(), OnDocumentType);
  for (bool ended = false; !ended;) {
    const std::string_view piece = member.Next(1 << 16);
    ended = piece.empty();
    walk.bytes_since_tag += std::ssize(piece);
    if (walk.bytes_since_tag > kMaxBytesBetweenTags) {
      Fail("its member ", member.name(), " has a tag or a text over the limit of ",
           kMaxBytesBetweenTags >> 20, " MiB");
    }
    const XML_Status status = XML_Parse(parser.get(), piece.data(), piece.size(), ended);
    if (walk.fault) std::rethrow_exception(walk.fault);
    if (status != XML_STATUS_OK) {
      Fail("its member ", member.name(),
           " is damaged: ", XML_ErrorString(XML_GetErrorCode(parser.get())));
    }
  }
}

}  // namespace pursuit::formats
