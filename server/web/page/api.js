// Talking to the server. The token goes in a header, never in a cookie or an address, so no other
// site can make use of it.

export async function request(path, options = {}) {
  const token = sessionStorage.getItem("token");
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const response = await fetch(`api/${path}`, { ...options, headers });
  if (response.status === 401) dispatchEvent(new Event("signin"));
  if (!response.ok) throw new Error((await response.text()).trim());
  return response;
}

export async function download(path, name) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await (await request(path)).blob());
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

function showConnection(text, lost) {
  const status = document.getElementById("connection");
  if (status.textContent !== text) status.textContent = text;
  status.className = lost ? "lost" : "";
}

// Passes each server-sent event to `receive`, and reconnects, until `signal` aborts. EventSource
// cannot send a token.
export async function follow(path, signal, receive) {
  const silenceMs = 15_000;
  while (!signal.aborted) {
    const attempt = new AbortController();
    const abort = () => attempt.abort();
    signal.addEventListener("abort", abort);
    let watchdog = setTimeout(abort, silenceMs);
    let reason = "";
    try {
      const { body } = await request(path, { signal: attempt.signal });
      const reader = body.pipeThrough(new TextDecoderStream()).getReader();
      showConnection("Live", false);
      let rest = "";
      for (let part; !(part = await reader.read()).done; ) {
        clearTimeout(watchdog);
        watchdog = setTimeout(abort, silenceMs);
        const events = (rest + part.value).split("\n\n");
        rest = events.pop();
        for (const event of events) {
          if (event.startsWith("data: ")) receive(JSON.parse(event.slice(6)));
        }
      }
    } catch (error) {
      // A plain Error is the server's refusal.
      if (error.name === "Error") reason = `: ${error.message}`;
    }
    clearTimeout(watchdog);
    abort();
    signal.removeEventListener("abort", abort);
    if (signal.aborted) return;
    showConnection(`Reconnecting${reason}…`, true);
    await new Promise((resolve) => setTimeout(resolve, 1000));
  }
}
