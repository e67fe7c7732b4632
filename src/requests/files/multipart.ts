export interface Part {
  name: string;
  value: string;
  fileName?: string;
  type?: string;
}

const BOUNDARY = 'leakhound-boundary';
export const MULTIPART_TYPE = `multipart/form-data; boundary=${BOUNDARY}`;

const quote = (text: string): string => `"${text.replace(/["\r\n]/g, encodeURIComponent)}"`;

export function multipartBody(parts: Part[]): string {
  const lines = parts.flatMap(({ name, value, fileName, type }) => [
    `--${BOUNDARY}`,
    `Content-Disposition: form-data; name=${quote(name)}${fileName ? `; filename=${quote(fileName)}` : ''}`,
    ...(type ? [`Content-Type: ${type}`] : []),
    '',
    value,
  ]);
  return [...lines, `--${BOUNDARY}--`, ''].join('\r\n');
}
