// XML in a zip archive, through Expat.

#ifndef PURSUIT_CLIENT_FORMATS_XML_H_
#define PURSUIT_CLIENT_FORMATS_XML_H_

#include <functional>
#include <string>
#include <string_view>

#include "client/formats/zip.h"

namespace pursuit::formats {

// Names come without their namespace's prefix.
struct XmlElement {
  // Empty if it is not there.
  std::string_view Attribute(std::string_view wanted) const;

  std::string_view name;
  // Names and values in turn, and then null.
  const char** attributes;
};

struct XmlHandlers {
  std::function<void(const XmlElement&)> open;
  // `text` is what came since the last tag.
  std::function<void(std::string_view name, std::string_view text)> close;
};

// Holds little of the member at a time. Fails for a document type, which could define entities.
void ParseXml(Zip::Member& member, const XmlHandlers& handlers);

}  // namespace pursuit::formats

#endif  // PURSUIT_CLIENT_FORMATS_XML_H_
