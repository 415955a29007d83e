// The tracer: a process of its own that makes every ptrace request for one client.
//
// It passes on signals and new threads however busy the client is, and since it outlives the client, it can
// put each process in order before leaving it.
#include <dirent.h>
#include <fcntl.h>
#include <unistd.h>

#include <cstdlib>

#include "events.h"
#include "leaving.h"
#include "loop.h"
#include "requests.h"

namespace {

template <typename Transfer, typename Byte>
bool transferAll(Transfer transfer, Byte* bytes, size_t size) {
  while (size > 0) {
    ssize_t done = transfer(kClientSocket, bytes, size);
    if (done <= 0) return false;
    bytes += done;
    size -= done;
  }
  return true;
}

bool receive(Bytes& message) {
  Word size;
  if (!transferAll(read, reinterpret_cast<uint8_t*>(&size), sizeof size)) return false;
  message.resize(size);
  return transferAll(read, message.data(), size);
}

// A reply is its length, an errno or zero, and then the results or the reason.
bool answer(const Bytes& message) {
  Reader request(message);
  Writer reply;
  try {
    handleRequest(request, reply.word(0).word(0));
  } catch (const Failure& failure) {
    reply = Writer();
    reply.word(0).word(failure.code).bytes(failure.what.data(), failure.what.size());
  }
  Word size = reply.data.size() - sizeof size;
  memcpy(reply.data.data(), &size, sizeof size);
  return transferAll(write, reply.data.data(), reply.data.size());
}

// A pipe that stayed open here would keep its reader waiting.
void closeInheritedDescriptors() {
  DIR* folder = opendir("/proc/self/fd");
  if (!folder) return;
  while (dirent* entry = readdir(folder)) {
    int descriptor = atoi(entry->d_name);
    if (descriptor > kBells[1] && descriptor != dirfd(folder)) close(descriptor);
  }
  closedir(folder);
}

}  // namespace

int main() {
  closeInheritedDescriptors();
  for (int bell : kBells) fcntl(bell, F_SETFL, O_NONBLOCK);
  if (chdir("/") != 0) return EXIT_FAILURE;
  startLoop();

  for (Bytes message; serveUntilRequest() && receive(message) && answer(message);) continue;

  close(kClientSocket);
  leaveAll();
  while (!serveUntil([] { return processes.empty(); }, std::chrono::hours(1))) continue;
  return EXIT_SUCCESS;
}
