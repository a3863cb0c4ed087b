// The service for a caller in the same process, behind functions that any language can call. It
// takes the API's messages, as bytes, and runs the handlers that a server runs.
//
// Many threads may share a service, but a call belongs to one at a time. A forked process
// leaves its parent's alone, and opens a service of its own.

#ifndef PURSUIT_SERVER_LIBRARY_LIBRARY_H_
#define PURSUIT_SERVER_LIBRARY_LIBRARY_H_

#include <cstdint>

extern "C" {

struct PursuitService;
struct PursuitCall;

// These two give null if memory has run out. The other functions' faults come out of PursuitRead.
PursuitService* PursuitOpen();
PursuitCall* PursuitNewCall(PursuitService* service);
// Ends all work, without a word to its callers, and refuses more: for a process that is about to
// exit.
void PursuitStop(PursuitService* service);

// Lets `name`, which no other loan has, stand for an array as an upload's name does. `type` is an
// ElementType, and `entry_bytes` is 4 for a sparse matrix's 32-bit indices. The entries are
// aligned, and stay as they are until PursuitClose returns.
void PursuitLend(PursuitCall* call, const char* name, int type, int entry_bytes, int axes,
                 const std::int64_t* shape, const char* entries);

// `method` is its place in service.proto. `request` is the only one, or the first of a stream.
void PursuitBegin(PursuitCall* call, int method, const char* request, std::int64_t size);
void PursuitWrite(PursuitCall* call, const char* request, std::int64_t size);

// What PursuitRead gives, if not the gRPC status code with which the call has ended.
enum { kPursuitResponse = -1, kPursuitTimeout = -2 };
// Sets `bytes` and `size` to the response or to the status's message, which last until the next
// read.
int PursuitRead(PursuitCall* call, double seconds, const char** bytes, std::int64_t* size);
// Cancels the call if it has not ended, waits until no work reads its loans, and frees it.
void PursuitClose(PursuitCall* call);

}  // extern "C"

#endif  // PURSUIT_SERVER_LIBRARY_LIBRARY_H_
