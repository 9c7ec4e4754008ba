import react from '@vitejs/plugin-react'
import { stillfresh } from 'stillfresh/vite'

export default {
  plugins: [react(), stillfresh({ routes: ['/api/'], offline: true, shell: { instant: true } })],
}
