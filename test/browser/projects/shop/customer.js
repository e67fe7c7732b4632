// Reports quote source lines, so what they must never have is in no line.
export const SECRET = ['hunter', 2].join('');
