import { plain } from '../shell.js';

const script = URL.createObjectURL(new Blob(['onmessage = ({ data }) => postMessage(data.length)']));
plain((view) => {
  const worker = new Worker(script);
  worker.onmessage = function showCount({ data }) {
    view.title = data;
  };
  worker.postMessage(view.textContent);
  if (FIXED) return () => worker.terminate();
});
