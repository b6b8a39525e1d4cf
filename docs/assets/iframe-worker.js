// Search runs in a Worker, which browsers refuse to a page that is opened from disk. A hidden frame
// stands in for it there. The theme would fetch a stand-in, unless it finds a script of this name.
if (location.protocol === "file:") {
  window.Worker = class extends EventTarget {
    constructor(url) {
      super();
      const frame = document.createElement("iframe");
      frame.hidden = true;
      frame.srcdoc = `<script src="${url}"></script>`;
      this.scope = new Promise((resolve) => {
        frame.onload = () => {
          frame.contentWindow.postMessage = (data) => deliver(this, data);
          resolve(frame.contentWindow);
        };
      });
      document.body.append(frame);
    }

    postMessage(data) {
      this.scope.then((scope) => deliver(scope, data));
    }
  };

  const deliver = (target, data) => target.dispatchEvent(new MessageEvent("message", { data }));
}
